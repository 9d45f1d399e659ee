import type { RunResult } from '../layers/api/train.js';
import { hasSparkObjective } from '../layers/models/training.js';
import { presetAdvice } from '../layers/planning/forecast.js';
import { type Answer, findAnswer } from '../layers/reports/answer.js';
import { describeCascade } from '../layers/reports/cascade-outcome.js';
import { describeComparison, describeVerdict } from '../layers/reports/comparison-words.js';
import { crossValidatedNote } from '../layers/reports/cross-validated.js';
import type { Evaluation } from '../layers/reports/evaluation.js';
import { leaderboardTable } from '../layers/reports/leaderboard.js';
import { formatInterval, formatMetric, intervalOf, presentMetrics } from '../layers/reports/metric-names.js';
import { networkTable } from '../layers/reports/network-table.js';
import { describeRuleCost, ruleTable } from '../layers/reports/rule-outcome.js';
import { describeUnleaked } from '../layers/reports/unleaked.js';
import { RESULTS } from '../layers/run/run.js';
import { openStore } from '../layers/storage/locations.js';
import { counted, grouped, percent } from '../layers/wording.js';
import { jsonLine, printable, shortPath, table } from './text.js';

const MAX_CLASSES_SHOWN = 30;
const MAX_CANDIDATES_SHOWN = 10;
const MARKS: Readonly<Record<Answer['tone'], string>> = { good: '✓', doubtful: '!', bad: '✗' };

/** Prints the result of `train` or `evaluate`. With `json`, standard output gets nothing but the JSON. */
export function printEvaluation(evaluation: RunResult, json?: boolean): void {
  const pathOf = (file: string): string => printable(shortPath(openStore(evaluation.out).locate(file)));
  const { counts } = evaluation;
  if (counts.skipped > 0)
    console.error(`Warning: Skipped ${counted(counts.skipped, 'file')}. The reasons are in ${pathOf(RESULTS.skipped)}`);
  if (json) console.log(jsonLine(evaluation));
  else {
    const { leaderboard, learningCurve, networkScores } = evaluation;
    const ranking =
      leaderboard && table(leaderboardTable(leaderboard).slice(0, 1 + MAX_CANDIDATES_SHOWN), (column) => column > 1);
    const networks = networkScores && table(networkTable(networkScores), (column) => column > 0);
    const results = [
      ranking,
      networks,
      trainingSummary(evaluation),
      scoreTable(evaluation),
      describeUnleaked(evaluation),
      classTable(evaluation),
    ];
    const sections = [
      ...results,
      evaluation.cascade && describeCascade(evaluation.cascade),
      ruleLines(evaluation),
      comparisonLines(evaluation),
      learningCurve?.advice,
      answerLines(evaluation),
    ].filter(Boolean);
    console.log(`\n${sections.join('\n\n')}\n`);
  }
  const print = json ? console.error : console.log;
  if (counts.train > 0) print(`Model:  ${pathOf(RESULTS.model)}`);
  print(`Report: ${pathOf(RESULTS.report)}`);
  const advice = presetAdvice(evaluation);
  if (advice) print(`\n${advice}`);
}

function trainingSummary(evaluation: Evaluation): string {
  const { counts, training, featurizing } = evaluation;
  const noun = featurizing ? 'image' : 'row';
  if (counts.train === 0) return `Tested on ${counted(counts.test, noun)}.`;
  const fit = `regParam ${training.regParam}${training.crossValidation ? ' by cross-validation' : ''}, ${hasSparkObjective(training) ? "Spark's " : ''}objective ${Number(training.objective.toPrecision(7))}`;
  const note = crossValidatedNote(evaluation);
  if (note) return `Trained on all ${counted(counts.train, noun)} (${fit}).\n${note}`;
  return `Trained on ${counted(counts.train, noun)} (${fit}) and tested on ${grouped(counts.test)}.`;
}

// It comes last, since that is what stays on the screen.
function answerLines(evaluation: Evaluation): string {
  const { tone, title, sentences, finding, next } = findAnswer(evaluation);
  const lines = [
    `${MARKS[tone]} ${title}.`,
    ...sentences,
    ...(finding ? [`Most serious finding: ${finding}`] : []),
    `Do this next: ${next}`,
  ];
  return lines.map(printable).join('\n');
}

function ruleLines({ rule, featurizing }: Evaluation): string | undefined {
  return (
    rule &&
    `${table(ruleTable(rule), (column) => column > 2)}\n${describeRuleCost(rule, featurizing ? 'image' : 'row')}`
  );
}

function comparisonLines({ baseline, featurizing, version }: Evaluation): string | undefined {
  if (!baseline) return undefined;
  if (baseline.version === version) return `This is the same model as its baseline, version ${version}.`;
  const noun = featurizing ? 'image' : 'row';
  const lines = [`Version ${version}: ${describeVerdict(baseline, noun)}`, ...describeComparison(baseline, noun)];
  return lines.map(printable).join('\n');
}

function scoreTable(scores: Evaluation): string {
  const rows = presentMetrics(scores).map(({ metric, name, value }) => {
    const interval = intervalOf(scores, metric);
    const range = interval ? `(95% interval ${formatInterval(metric, interval)})` : '';
    return [name, formatMetric(metric, value), range];
  });
  return table(rows, (column) => column === 1);
}

function classTable({ perClass, crossValidated }: Evaluation): string {
  const hasManyClasses = perClass.length > MAX_CLASSES_SHOWN;
  const shown = hasManyClasses
    ? perClass
        .filter(({ support }) => support > 0)
        .sort((a, b) => a.f1 - b.f1)
        .slice(0, MAX_CLASSES_SHOWN)
    : perClass;
  const rows = shown.map(({ label, precision, recall, f1, support, threshold }) => [
    label,
    ...[precision, recall, f1].map((share) => (support > 0 ? percent(share) : '-')),
    grouped(support),
    ...(threshold === undefined ? [] : [String(threshold)]),
  ]);
  return table(
    [
      [
        hasManyClasses ? 'Weakest classes' : 'Class',
        'Precision',
        'Recall',
        'F1',
        crossValidated ? 'Scored' : 'Tested',
        ...(perClass[0].threshold === undefined ? [] : ['Threshold']),
      ],
      ...rows,
    ],
    (column) => column > 0,
  );
}
