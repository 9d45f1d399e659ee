/** What the SNS topic is told when a run ends. */

import type { Comparison } from '../comparison/compare.js';
import type { PublishOutcome } from '../contracts/workflow.js';
import type { Metrics } from '../learning/scores.js';
import { describeComparison, describeVerdict } from '../reports/comparison-words.js';
import type { Evaluation } from '../reports/evaluation.js';
import { formatInterval, formatMetric, intervalOf, presentMetrics } from '../reports/metric-names.js';
import { describeUnleaked } from '../reports/unleaked.js';
import { RESULTS } from '../run/run.js';
import { describeOutcome } from '../versions/publishing.js';
import { commandLine, counted, grouped } from '../wording.js';

export interface EndedRun {
  readonly environment: string;
  readonly runId: string;
  readonly status: string;
  /** Why it did not succeed. */
  readonly cause?: string;
  /** The folder of its results, if it succeeded. */
  readonly out?: string;
  readonly published?: PublishOutcome;
}

export interface RunNotice extends EndedRun {
  readonly subject: string;
  /** The whole notice in words. */
  readonly text: string;
  readonly report?: string;
  readonly metrics?: Metrics;
  /** Without its lists of classes, which could pass SNS's limit of 256 KiB. */
  readonly baseline?: Omit<Comparison, 'lostClasses' | 'addedClasses' | 'worseClasses'>;
}

const ENDINGS: Readonly<Record<string, string>> = {
  SUCCEEDED: 'succeeded',
  FAILED: 'failed',
  TIMED_OUT: 'timed out',
  ABORTED: 'was stopped',
};

// SNS refuses a subject of 100 characters.
const MAX_SUBJECT = 99;
const SCORES_SHOWN = 3;
const DETAILS_SHOWN = 20;

/** `evaluation` is that of a run that trained or evaluated a model. */
export function makeNotice(run: EndedRun, evaluation?: Evaluation): RunNotice {
  const { environment, runId, status, cause, out, published } = run;
  const report = evaluation && `${out}/${RESULTS.report}`;
  const paragraphs = [
    `The run ${runId} in ${environment} ${ENDINGS[status]}.`,
    cause,
    published && describeOutcome(published, environment),
    evaluation && describeScores(evaluation),
    evaluation && describeBaseline(evaluation, published),
    report && `The report is at ${report}`,
    !report && out && `The results are in ${out}/`,
    !out && `For more, run: ${commandLine(['graft', 'status', runId, '--env', environment])}`,
  ];
  const news = published
    ? `a new version of ${published.name} ${published.live ? 'is live' : 'was held back'}`
    : `a run ${ENDINGS[status]} (${runId})`;
  return {
    ...run,
    metrics: evaluation?.metrics,
    baseline: evaluation?.baseline && withoutClasses(evaluation.baseline),
    report,
    subject: makeSubject(environment, news),
    text: paragraphs.filter(Boolean).join('\n\n'),
  };
}

export function makeSubject(environment: string, news: string): string {
  return `Graft ${environment}: ${news}`.slice(0, MAX_SUBJECT);
}

function withoutClasses({ lostClasses, addedClasses, worseClasses, ...figures }: Comparison): RunNotice['baseline'] {
  return figures;
}

function chooseNoun({ featurizing }: Evaluation): string {
  return featurizing ? 'image' : 'row';
}

function describeScores(evaluation: Evaluation): string {
  const { counts, crossValidated } = evaluation;
  const noun = chooseNoun(evaluation);
  const tested = crossValidated ? 'scored by cross-validation' : `tested on ${grouped(counts.test)}`;
  const opening =
    counts.train > 0
      ? `The model was trained on ${counted(counts.train, noun)} and ${tested}.`
      : `The model was tested on ${counted(counts.test, noun)}.`;
  const scores = presentMetrics(evaluation).map(({ metric, name, value }) => {
    const interval = intervalOf(evaluation, metric);
    return `${name}: ${formatMetric(metric, value)}${interval ? ` (95% interval ${formatInterval(metric, interval)})` : ''}`;
  });
  return [opening, ...scores.slice(0, SCORES_SHOWN), describeUnleaked(evaluation)].filter(Boolean).join('\n');
}

function describeBaseline(evaluation: Evaluation, published?: PublishOutcome): string | undefined {
  const { baseline, version } = evaluation;
  if (!baseline) return undefined;
  if (baseline.version === version) return 'It is the same model as the one that it was compared with.';
  const noun = chooseNoun(evaluation);
  const verdict = describeVerdict(baseline, noun);
  const details = describeComparison(baseline, noun).slice(0, DETAILS_SHOWN);
  return [...(published?.heldBack === verdict ? [] : [verdict]), ...details].join('\n');
}
