export type { Finding } from './datasets/dataset.js';
export { InputError, StorageError } from './errors.js';
export type { ClassScore, Metrics } from './learning/scores.js';
export type { FeatureSpec } from './networks/feature-spec.js';
export type { Evaluation, Training } from './reports/evaluation.js';
export { type CacheInfo, cacheInfo, clearCache, type UpkeepOptions } from './workflow/cache/upkeep.js';
export type { RunEvent } from './workflow/events.js';
export { type PredictionRow, type PredictOptions, predict } from './workflow/verbs/predict.js';
export { type EvaluateOptions, evaluate, type TrainOptions, train } from './workflow/verbs/train.js';
