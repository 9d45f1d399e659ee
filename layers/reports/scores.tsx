import type { VNode } from 'preact';
import { chunked } from '../collections.js';
import type { Interval, Metrics, RocCurve } from '../learning/scores.js';
import { taskOf } from '../tasks/tasks.js';
import { grouped, percent } from '../wording.js';
import { Bar, Section, Table } from './components.js';
import type { Evaluation } from './evaluation.js';
import { COLOURS, LineChart } from './line-chart.js';
import { formatInterval, formatMetric, intervalOf, METRIC_MEANINGS, presentMetrics } from './metric-names.js';
import { describeUnleaked } from './unleaked.js';

const MAX_CURVES = 48;
const MAX_CLASSES_BY_NAME = 20;
const MEANINGS_OF_LABELS =
  'Average precision: how well its true cases rank above the rest. Threshold: the probability from which it is given.';

export function Headline(scores: Evaluation): VNode {
  const present = presentMetrics(scores);
  const { headlineMetrics } = taskOf(scores).presentation;
  const isMain = (metric: keyof Metrics): boolean => headlineMetrics.includes(metric);
  const others = present.filter(({ metric }) => !isMain(metric));
  const unleaked = describeUnleaked(scores);
  return (
    <>
      <div class="scores">
        {present
          .filter(({ metric }) => isMain(metric))
          .map(({ metric, name, value }) => (
            <div class="score">
              {name}
              <b data-metric={metric}>{formatMetric(metric, value)}</b>
              <small data-interval={metric}>
                95% interval {formatInterval(metric, intervalOf(scores, metric) as Interval)}
              </small>
              <p>{METRIC_MEANINGS[metric]}</p>
            </div>
          ))}
      </div>
      {unleaked && (
        <p class="caution" id="without-leakage">
          {unleaked}
        </p>
      )}
      <ul class="measures">
        <li>
          95% interval <small>The range in which the true score very probably lies. More data narrow it.</small>
        </li>
        {others.map(({ metric, name, value }) => (
          <li>
            {name} <b data-metric={metric}>{formatMetric(metric, value)}</b> <small>{METRIC_MEANINGS[metric]}</small>
          </li>
        ))}
      </ul>
    </>
  );
}

export function PerClass({ perClass, crossValidated }: Evaluation): VNode {
  const many = perClass.length > MAX_CLASSES_BY_NAME;
  const ordered = many
    ? perClass.toSorted((a, b) => Number(a.support === 0) - Number(b.support === 0) || a.f1 - b.f1)
    : perClass;
  const rows = ordered.map(({ label, precision, recall, f1, support, averagePrecision = 0, threshold }) => [
    label,
    ...[precision, recall, f1].map((share) => (support > 0 ? <Bar share={share} /> : 'not scored')),
    grouped(support),
    ...(threshold === undefined ? [] : [support > 0 ? percent(averagePrecision) : 'not scored', threshold]),
  ]);
  const ofLabels = perClass[0].threshold === undefined ? [] : ['Average precision', 'Threshold'];
  const lead = [
    'Precision: how often a prediction of the class is right. Recall: how much of the class is found.',
    'F1: the two in one figure, high only if both are.',
    ...(ofLabels.length > 0 ? [MEANINGS_OF_LABELS] : []),
    ...(many ? ['The weakest come first: scroll the table for the rest.'] : []),
  ].join(' ');
  return (
    <Section id="classes" title="Classes" lead={lead}>
      <Table
        columns={['Class', 'Precision', 'Recall', 'F1', crossValidated ? 'Scored' : 'Tested', ...ofLabels]}
        rows={rows}
      />
    </Section>
  );
}

export function Roc({ curves }: { readonly curves: readonly RocCurve[] }): VNode {
  const many = curves.length > COLOURS.length;
  const shown = many ? curves.toSorted((a, b) => a.area - b.area).slice(0, COLOURS.length) : curves;
  const lead = `${many ? `The ${shown.length} weakest classes, each` : 'Each class'} against the rest: how much of it is found (up) for how many false alarms (across). The area under a curve, in brackets, is 1 if perfect and 0.5 for guessing.`;
  return (
    <Section
      id="roc"
      title="ROC curves"
      lead={curves.length > 0 ? lead : 'These need scored examples of two or more classes.'}
    >
      {curves.length > 0 && (
        <LineChart
          series={shown.map(({ label, area, points }) => ({ name: `${label} (${area.toFixed(3)})`, points }))}
          x={{ title: 'False positive rate', domain: [0, 1] }}
          y={{ title: 'True positive rate', domain: [0, 1] }}
          diagonal
        />
      )}
    </Section>
  );
}

export function PrecisionRecall({ curves }: { readonly curves: readonly RocCurve[] }): VNode {
  // A report of thousands of curves would not stay small.
  const shown = curves.length > MAX_CURVES ? curves.toSorted((a, b) => a.area - b.area).slice(0, MAX_CURVES) : curves;
  const which = shown.length < curves.length ? `The ${shown.length} weakest labels` : 'Each label';
  return (
    <Section
      id="precision-recall"
      title="Precision and recall"
      lead={`${which} at every threshold: finding more of it (across) means being right less often (up). The top right corner is perfect. The average precision is in brackets.`}
    >
      {chunked(shown, COLOURS.length).map((some) => (
        <LineChart
          series={some.map(({ label, area, points }) => ({ name: `${label} (${area.toFixed(3)})`, points }))}
          x={{ title: 'Recall', domain: [0, 1] }}
          y={{ title: 'Precision', domain: [0, 1] }}
        />
      ))}
    </Section>
  );
}
