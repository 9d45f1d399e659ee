/** What the Lambda functions and the Batch container import. The build bundles it as the library's Lambda layer. */

export { announceRun } from './aws/functions/announce-run.js';
export { runJob } from './aws/functions/job.js';
export { planInContainer, planInFunction } from './aws/functions/plan-placement.js';
export { publishRun } from './aws/functions/publish-run.js';
export { startFromMarker } from './aws/functions/ready.js';
export { type Handler, stepHandler } from './aws/functions/step-handler.js';
export { labelInbox } from './inbox/inbox.js';
export { checkInbox } from './monitoring/daily-check.js';
export { predictOnDemand } from './published/on-demand.js';
export { answerAthena } from './sql/athena/athena.js';
export { featurizePartition } from './steps/featurize.js';
export { fitAndScore } from './steps/fit-and-score.js';
export { gather } from './steps/gather.js';
export { report } from './steps/report.js';
export { tune } from './steps/tune.js';
