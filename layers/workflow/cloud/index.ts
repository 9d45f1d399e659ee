/** What the functions and the container import. It is bundled as the library's Lambda layer. */

export { answerAthena } from '../serving/athena.js';
export { labelInbox } from '../serving/inbox.js';
export { predictOnDemand } from '../serving/on-demand.js';
export { featurizePartition } from '../steps/featurize.js';
export { gather } from '../steps/gather.js';
export { report } from '../steps/report.js';
export { train } from '../steps/train.js';
export { tune } from '../steps/tune.js';
export { planInContainer, planInFunction } from './plan-placement.js';
export { startFromMarker } from './ready.js';
export { type Handler, stepHandler } from './step-handler.js';
