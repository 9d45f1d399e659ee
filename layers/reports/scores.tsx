import type { VNode } from 'preact';
import type { RocCurve, Scores } from '../learning/scores.js';
import { grouped, percent } from '../wording.js';
import { COLOURS, LineChart } from './line-chart.js';
import { formatInterval, formatMetric, METRIC_NAMES, presentMetrics } from './metric-names.js';
import { Section, Table } from './page.js';

const MAX_CLASSES_BY_NAME = 20;

export function Headline({ metrics, intervals }: Scores): VNode {
  const others = presentMetrics(metrics).filter(({ metric }) => !(metric in intervals));
  return (
    <>
      <div class="scores">
        {(Object.keys(intervals) as (keyof Scores['intervals'])[]).map((metric) => (
          <div class="score">
            {METRIC_NAMES[metric]}
            <b data-metric={metric}>{formatMetric(metric, metrics[metric])}</b>
            <small data-interval={metric}>95% interval {formatInterval(metric, intervals[metric])}</small>
          </div>
        ))}
      </div>
      <ul class="legend" style={{ marginTop: 12 }}>
        {others.map(({ metric, value }) => (
          <li>
            {METRIC_NAMES[metric]} <b data-metric={metric}>{formatMetric(metric, value)}</b>
          </li>
        ))}
      </ul>
    </>
  );
}

export function PerClass({ perClass }: Scores): VNode {
  const many = perClass.length > MAX_CLASSES_BY_NAME;
  const ordered = many
    ? perClass.toSorted((a, b) => Number(a.support === 0) - Number(b.support === 0) || a.f1 - b.f1)
    : perClass;
  const rows = ordered.map(({ label, precision, recall, f1, support }) => [
    label,
    ...[precision, recall, f1].map((share) => (support > 0 ? <Bar share={share} /> : 'not scored')),
    grouped(support),
  ]);
  const lead = `Precision: how often a prediction of the class is right. Recall: how much of the class is found.${many ? ' The weakest come first.' : ''}`;
  return (
    <Section id="classes" title="Classes" lead={lead}>
      <Table columns={['Class', 'Precision', 'Recall', 'F1', 'Tested']} rows={rows} />
    </Section>
  );
}

function Bar({ share }: { readonly share: number }): VNode {
  return (
    <>
      <i class="bar" style={{ '--share': percent(share) }} />
      <span>{percent(share)}</span>
    </>
  );
}

export function Roc({ curves }: { readonly curves: readonly RocCurve[] }): VNode {
  const many = curves.length > COLOURS.length;
  const shown = many ? curves.toSorted((a, b) => a.area - b.area).slice(0, COLOURS.length) : curves;
  const lead = `${many ? `The ${shown.length} weakest classes, each` : 'Each class'} against the rest, with the area under its curve.`;
  return (
    <Section
      id="roc"
      title="ROC curves"
      lead={curves.length > 0 ? lead : 'These need test images of two or more classes.'}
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
