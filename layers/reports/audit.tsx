import type { VNode } from 'preact';
import type { Finding } from '../datasets/dataset.js';
import type { Interval } from '../learning/scores.js';
import { grouped, percent } from '../wording.js';
import type { Answer } from './answer.js';
import { Picture, Section, Table } from './components.js';
import type { Evaluation } from './evaluation.js';
import { PICTURED_KINDS, picturedFindings, reviewAdvice, shownOf, summariesOf } from './findings.js';
import type { LearningCurve } from './learning-advice.js';
import { LineChart } from './line-chart.js';
import { formatInterval } from './metric-names.js';
import type { Thumbnails } from './report-data.js';

interface FindingsProps {
  readonly findings: readonly Finding[];
  readonly isCrossValidated: boolean;
  readonly thumbnails?: Thumbnails;
}

export function Summary({ evaluation, answer }: { readonly evaluation: Evaluation; readonly answer: Answer }): VNode {
  // A model that has learnt nothing is no judge of labels.
  const review = answer.tone === 'bad' ? undefined : reviewAdvice(evaluation);
  return (
    <Section id="findings" title="Worth a look" lead={review === answer.next ? undefined : review}>
      <ul>
        {summariesOf(evaluation.findings).map((line) => (
          <li>{line}</li>
        ))}
      </ul>
    </Section>
  );
}

export function Audit({ findings, isCrossValidated, thumbnails }: FindingsProps): VNode {
  const picture = (origin: string, caption?: string): VNode => (
    <Picture origin={origin} source={thumbnails?.get(origin)}>
      {caption && <span>{caption}</span>}
    </Picture>
  );
  const sections = picturedFindings(findings, isCrossValidated).map(({ kind, members }) => {
    const shown = shownOf(kind, members);
    const rest =
      shown.length < members.length
        ? ` These are the first ${shown.length} of ${grouped(members.length)}; evaluation.json has all.`
        : '';
    return (
      <Section
        id={kind}
        title={PICTURED_KINDS[kind].title}
        lead={PICTURED_KINDS[kind].summary(members.length, isCrossValidated) + rest}
      >
        {PICTURED_KINDS[kind].shown[1] === 1 ? (
          <div class="gallery">{shown.map(({ origins: [origin], message }) => picture(origin, message))}</div>
        ) : (
          <div class={kind === 'confused-classes' ? undefined : 'pair'}>
            {shown.map(({ origins, message }) => (
              <div>
                <h3>{message}</h3>
                <div class="gallery">{origins.map((origin) => picture(origin))}</div>
              </div>
            ))}
          </div>
        )}
      </Section>
    );
  });
  return <>{sections}</>;
}

export function LearningCurveChart({ points, advice }: LearningCurve): VNode {
  const lowest = Math.min(...points.map(({ accuracy }) => accuracy));
  return (
    <Section id="learning-curve" title="Learning curve" lead={advice}>
      <small>The share of held-out answers that are right, after training on part of the data and on all.</small>
      <LineChart
        series={[{ points: points.map(({ rows, accuracy }) => [rows, accuracy]) }]}
        x={{ title: 'Training set size', logarithmic: true }}
        y={{ title: 'Held-out accuracy', domain: [Math.max(lowest - 0.05, 0), 1] }}
        dots
      />
    </Section>
  );
}

export function Confidence({ confidence, confidenceFrom }: Evaluation): VNode {
  const source = confidenceFrom === 'folds' ? 'the held-out folds of the training set' : 'the test set';
  const rows = confidence.map(({ threshold, coverage, accuracy, count, correct, ...intervals }) => [
    threshold,
    <Share count={count} share={coverage} interval={threshold > 0 ? intervals.coverageInterval : undefined} />,
    accuracy === undefined ? '-' : <Share count={correct} share={accuracy} interval={intervals.accuracyInterval} />,
  ]);
  return (
    <Section
      id="confidence"
      title="Confidence"
      lead={`With predict --min-confidence, the model answers only when it is at least that sure. This is how much of ${source} it would label, and how much of that rightly, with 95% intervals.`}
    >
      <Table columns={['Threshold', 'Labelled', 'Right']} rows={rows} />
    </Section>
  );
}

interface ShareProps {
  readonly count?: number;
  readonly share: number;
  readonly interval?: Interval;
}

function Share({ count, share, interval }: ShareProps): VNode {
  return (
    <>
      {count === undefined ? percent(share) : `${grouped(count)} (${percent(share)})`}{' '}
      {interval && <small class="range">{formatInterval('accuracy', interval)}</small>}
    </>
  );
}
