export { type BackboneInfo, type FetchOptions, fetchBackbone, listBackbones } from './api/backbones.js';
export { cacheInfo, clearCache, type UpkeepOptions } from './api/cache.js';
export { type Diagnosis, type DoctorOptions, doctor } from './api/doctor.js';
export { type ExplainOptions, type ExplanationResult, type ExplanationRow, explain } from './api/explain.js';
export { type Exported, type ExportOptions, exportModel, type WebExportOptions } from './api/export.js';
export { type ImageTable, type ImageTableOptions, writeImageTable } from './api/image-table.js';
export { type ImageRow, type ReadImagesOptions, readImages } from './api/images.js';
export { type LoadedModel, type LoadModelOptions, loadModel } from './api/load-model.js';
export { type MonitorOptions, type MonitorResult, monitor } from './api/monitor.js';
export { type PublishedModel, type PublishOptions, publish } from './api/publish.js';
export { type ReviewOptions, type RunningReview, review } from './api/review.js';
export type { SavedRows } from './api/row-verb.js';
export {
  type ApplyOptions,
  type ApplyRow,
  apply,
  type FeaturesResult,
  type FeaturesRow,
  type FeaturizeOptions,
  featurize,
  type PredictionResult,
  type PredictionRow,
  type PredictOptions,
  predict,
} from './api/row-verbs.js';
export {
  listRuns,
  type RunInfo,
  type RunStatus,
  type RunsOptions,
  runStatus,
  type StatusOptions,
  stopRun,
} from './api/runs.js';
export { type ServeOptions, serve } from './api/serve.js';
export { type ModelsOptions, type Registration, registerModels, type SqlOptions, sql } from './api/sql.js';
export { type EvaluateOptions, evaluate, type RunResult, type TrainOptions, train } from './api/train.js';
export { type UploadOptions, type UploadResult, upload } from './api/upload.js';
export {
  listVersions,
  type NamedVersion,
  type RollbackOptions,
  rollback,
  type VersionsOptions,
} from './api/versions.js';
export { type ZeroShotOptions, type ZeroShotResult, zeroShot } from './api/zero-shot.js';
export type { Comparison, Verdict } from './comparison/compare.js';
export type { RunEvent } from './contracts/events.js';
export type { Finding, FindingKind } from './datasets/dataset.js';
export type { Reading } from './datasets/reading.js';
export type { Check, CheckStatus } from './doctor/check.js';
export type { Trial } from './doctor/trial.js';
export { HeldBackError, InputError, StorageError } from './errors.js';
export type { CacheInfo, ClearedCache, KeptNetwork } from './features/upkeep.js';
export type { RunningServer } from './http/running-server.js';
export type { SparkImage } from './images/spark-image.js';
export type { ClassScore, Metrics } from './learning/scores.js';
export type { HeatMap } from './models/heat/heat-map.js';
export type { Training } from './models/training.js';
export type { NetworkSpec } from './networks/spec.js';
export type { Evaluation } from './reports/evaluation.js';
export type { Loader } from './rows/apply-loader.js';
export type { ImageInput, ImageInputs } from './rows/image-list.js';
export type { TrainingRecipe } from './training/recipe.js';
export type { ListedVersion } from './versions/versions.js';
