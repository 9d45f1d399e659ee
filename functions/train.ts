import { type Handler, stepHandler, train } from '../layers/workflow/cloud/index.js';

export const handler: Handler = stepHandler(train);
