export { predictOnDemand as handler } from '../layers/workflow/cloud/index.js';
