export { predictOnDemand as handler } from '../layers/handlers.js';
