import { fitAndScore, type Handler, stepHandler } from '../layers/handlers.js';

export const handler: Handler = stepHandler(fitAndScore);
