import { type Handler, stepHandler, tune } from '../layers/workflow/cloud/index.js';
import type { TuneInput } from '../layers/workflow/contracts.js';

export const handler: Handler<TuneInput, number[]> = stepHandler(tune);
