/** What the functions and the container import. It is bundled as the library's Lambda layer. */
export { featurizePartition } from '../steps/featurize.js';
export { report } from '../steps/report.js';
export { train } from '../steps/train.js';
export { planExecution } from './plan-execution.js';
export { startFromMarker } from './ready.js';
export { type Handler, stepHandler } from './step-handler.js';
