export type { Finding } from './datasets/dataset.js';
export { InputError, StorageError } from './errors.js';
export type { SparkImage } from './images/spark-image.js';
export type { ClassScore, Metrics } from './learning/scores.js';
export type { FeatureSpec } from './networks/feature-spec.js';
export type { Evaluation, Training } from './reports/evaluation.js';
export { type CacheInfo, cacheInfo, clearCache, type UpkeepOptions } from './workflow/cache/upkeep.js';
export type { RunEvent } from './workflow/events.js';
export type { Loader } from './workflow/rows/apply-loader.js';
export type { SavedRows } from './workflow/rows/verb.js';
export { type BackboneInfo, type FetchOptions, fetchBackbone, listBackbones } from './workflow/verbs/backbones.js';
export { type Exported, type ExportOptions, exportModel } from './workflow/verbs/export.js';
export { type ImageRow, type ReadImagesOptions, readImages } from './workflow/verbs/images.js';
export { type PublishedModel, type PublishOptions, publish } from './workflow/verbs/publish.js';
export {
  type ApplyOptions,
  type ApplyRow,
  apply,
  type FeaturesRow,
  type FeaturizeOptions,
  featurize,
  type PredictionRow,
  type PredictOptions,
  predict,
} from './workflow/verbs/row-verbs.js';
export {
  listRuns,
  type RunInfo,
  type RunStatus,
  type RunsOptions,
  runStatus,
  type StatusOptions,
  stopRun,
} from './workflow/verbs/runs.js';
export { type ModelsOptions, type Registration, registerModels, type SqlOptions, sql } from './workflow/verbs/sql.js';
export { type EvaluateOptions, evaluate, type TrainOptions, train } from './workflow/verbs/train.js';
export { type UploadOptions, type UploadResult, upload } from './workflow/verbs/upload.js';
