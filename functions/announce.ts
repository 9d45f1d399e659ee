export { announceRun as handler } from '../layers/handlers.js';
