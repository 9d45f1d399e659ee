import type { Interval } from '../learning/scores.js';
import { taskOf } from '../tasks/tasks.js';
import { counted, grouped } from '../wording.js';
import type { Evaluation } from './evaluation.js';
import { formatInterval, formatMetric, intervalOf, presentMetrics } from './metric-names.js';

/** The main score on the test rows that are new to the model. Undefined if they all are. */
export function describeUnleaked(evaluation: Evaluation): string | undefined {
  const { withoutLeakage, counts, crossValidated, featurizing } = evaluation;
  if (!withoutLeakage) return undefined;
  const { count, metrics, intervals } = withoutLeakage;
  const noun = featurizing ? 'image' : 'row';
  if (!metrics || !intervals)
    return `Every test ${noun} shows a sign of leakage, so these scores say nothing about new ${noun}s.`;
  const scores = { ...evaluation, metrics, intervals };
  const { mainMetric } = taskOf(evaluation).presentation;
  const [{ name, value }] = presentMetrics(scores).filter(({ metric }) => metric === mainMetric);
  const interval = formatInterval(mainMetric, intervalOf(scores, mainMetric) as Interval);
  const leaked = counted((crossValidated?.scored ?? counts.test) - count, `leaked ${noun}`);
  return `${name} without the ${leaked}: ${formatMetric(mainMetric, value)} (95% interval ${interval}), on the other ${grouped(count)}.`;
}
