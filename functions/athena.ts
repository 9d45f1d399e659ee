export { answerAthena as handler } from '../layers/handlers.js';
