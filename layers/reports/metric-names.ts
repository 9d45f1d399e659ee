import type { Interval, Metrics, Scores } from '../learning/scores.js';
import { percent } from '../wording.js';

export const METRIC_NAMES: Readonly<Record<keyof Metrics, string>> = {
  meanAveragePrecision: 'Mean average precision',
  microF1: 'Micro F1',
  subsetAccuracy: 'All labels right',
  accuracy: 'Accuracy',
  f1: 'Weighted F1',
  macroF1: 'Macro F1',
  logLoss: 'Log loss',
  hammingLoss: 'Hamming loss',
  weightedPrecision: 'Weighted precision',
  weightedRecall: 'Weighted recall',
  areaUnderROC: 'Area under ROC',
  areaUnderPR: 'Area under PR',
  macroRocAuc: 'Macro ROC AUC',
  macroRocAucOfHardLabels: 'Macro ROC AUC of hard labels',
};

/** What each measure means, in one line. */
export const METRIC_MEANINGS: Readonly<Record<keyof Metrics, string>> = {
  meanAveragePrecision: 'How well true cases rank above the rest, averaged over the labels.',
  microF1: 'One score over all labels, which each missed or added label lowers.',
  subsetAccuracy: 'The share of answers with no label missed or added.',
  accuracy: 'The share of answers that are right.',
  f1: 'High when few are missed and few wrongly named. Large classes count more.',
  macroF1: 'High when few are missed and few wrongly named. Rare classes count as much.',
  logLoss: 'A penalty for being unsure, or sure and wrong. Lower is better; 0 is perfect.',
  hammingLoss: 'The share of all yes-or-no decisions that are wrong. Lower is better.',
  weightedPrecision: 'How often a class is right when it is named. Large classes count more.',
  weightedRecall: 'How much of each class is found. Large classes count more.',
  areaUnderROC: 'How well the probabilities part the two classes: 0.5 is guessing, 1 is perfect.',
  areaUnderPR: 'How much of that class can be found without false alarms: 1 is perfect.',
  macroRocAuc: 'How well the probabilities part each class from the rest: 0.5 is guessing, 1 is perfect.',
  macroRocAucOfHardLabels: 'The same, from the answers alone and not their probabilities.',
};

export function formatMetric(metric: keyof Metrics, value: number): string {
  return /Loss$|^area|Auc/.test(metric) ? value.toFixed(3) : percent(value);
}

/** An interval too narrow to show is rounded outwards, so that it never reads as certainty. */
export function formatInterval(metric: keyof Metrics, [low, high]: Interval): string {
  const readsAsPoint = formatMetric(metric, low) === formatMetric(metric, high);
  const ends = readsAsPoint ? [Math.floor(low * 1000) / 1000, Math.ceil(high * 1000) / 1000] : [low, high];
  return ends.map((end) => formatMetric(metric, end)).join(' to ');
}

export interface ShownMetric {
  readonly metric: keyof Metrics;
  readonly name: string;
  readonly value: number;
}

/** The metrics that a run has, in the order in which people read them. */
export function presentMetrics({ metrics, perClass }: Pick<Scores, 'metrics' | 'perClass'>): ShownMetric[] {
  return (Object.keys(METRIC_NAMES) as (keyof Metrics)[]).flatMap((metric) => {
    const value = metrics[metric];
    const isRepeat = metric === 'accuracy' && metrics.subsetAccuracy !== undefined;
    if (value === undefined || isRepeat) return [];
    return metric === 'areaUnderPR' ? areaOfRareClass(perClass, value) : { metric, name: METRIC_NAMES[metric], value };
  });
}

/** The common class's area is near 1 even for a model that never finds the rare one. */
function areaOfRareClass([first, second]: Scores['perClass'], areaOfSecond: number): ShownMetric {
  const isFirstRare = first.support < second.support && first.areaUnderPR !== undefined;
  const { label, areaUnderPR = areaOfSecond } = isFirstRare ? first : second;
  return { metric: 'areaUnderPR', name: `${METRIC_NAMES.areaUnderPR} for "${label}"`, value: areaUnderPR };
}

export function intervalOf({ intervals }: Pick<Scores, 'intervals'>, metric: keyof Metrics): Interval | undefined {
  return (intervals as Partial<Record<keyof Metrics, Interval>>)[metric === 'subsetAccuracy' ? 'accuracy' : metric];
}
