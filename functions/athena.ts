export { answerAthena as handler } from '../layers/workflow/cloud/index.js';
