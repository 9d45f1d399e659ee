import type { VNode } from 'preact';
import { groupBy } from '../collections.js';
import type { SkippedFile } from '../datasets/dataset.js';
import type { PicturedPrediction } from '../learning/scores.js';
import { GRAFT_VERSION } from '../release.js';
import { taskOf } from '../tasks/tasks.js';
import type { Leaderboard } from '../training/model-selection.js';
import type { NetworkScore } from '../training/network-scores.js';
import { counted, grouped, percent } from '../wording.js';
import { findAnswer } from './answer.js';
import { AnswerSection } from './answer-section.js';
import { Audit, Confidence, LearningCurveChart, Summary } from './audit.js';
import { CascadeSection } from './cascade.js';
import { ComparisonSection } from './comparison.js';
import { HeatToggle, type Overlay, Picture, Section, Table } from './components.js';
import { Confusion } from './confusion.js';
import { crossValidatedNote } from './cross-validated.js';
import type { Evaluation } from './evaluation.js';
import { LabelErrorLines } from './label-errors.js';
import { leaderboardTable } from './leaderboard.js';
import { networkTable } from './network-table.js';
import { renderPage } from './page.js';
import type { ReportData, Thumbnails } from './report-data.js';
import { RuleSection } from './rule.js';
import { Headline, PerClass, PrecisionRecall, Roc } from './scores.js';
import { LossCurve, Settings } from './training.js';

const MAX_SKIPPED_SHOWN = 100;

export function renderReport(data: ReportData): string {
  const { evaluation, curves, samples, mistakes, skipped, thumbnails, heat } = data;
  const name = evaluation.data.split(/[\\/]/).findLast((segment) => segment !== '') ?? evaluation.data;
  const wrong = Math.round(
    (1 - evaluation.metrics.accuracy) * (evaluation.crossValidated?.scored ?? evaluation.counts.test),
  );
  const note = crossValidatedNote(evaluation);
  const { presentation, isMultiLabel } = taskOf(evaluation);
  const noun = evaluation.featurizing ? 'image' : 'row';
  const answer = findAnswer(evaluation);
  const withHeatMaps = mistakes.map((mistake, at) => ({ ...mistake, overlay: heat?.overlays[at] }));
  return renderPage(
    `${name}: Graft report`,
    <>
      <p class="brand">Graft {GRAFT_VERSION} report</p>
      <h1>{name}</h1>
      <small id="version">Model version {evaluation.version}</small>
      <AnswerSection answer={answer} evaluation={evaluation} />
      <p class="lead" id="summary">
        {summaryOf(evaluation)}
      </p>
      {evaluation.reading && (
        <p class="lead" id="reading">
          {evaluation.reading.summary}
        </p>
      )}
      {note && (
        <p class="lead" id="cross-validated">
          <b>{note}</b>
        </p>
      )}
      <Headline {...evaluation} />
      {evaluation.rule && <RuleSection outcome={evaluation.rule} noun={noun} />}
      {evaluation.baseline && evaluation.baseline.version !== evaluation.version && (
        <ComparisonSection {...data} comparison={evaluation.baseline} noun={noun} isMultiLabel={isMultiLabel} />
      )}
      {evaluation.findings.length > 0 && <Summary evaluation={evaluation} answer={answer} />}
      {evaluation.leaderboard && <LeaderboardSection leaderboard={evaluation.leaderboard} hasTestSet={!note} />}
      {evaluation.networkScores && <Networks scores={evaluation.networkScores} />}
      {evaluation.cascade && <CascadeSection {...evaluation.cascade} />}
      {presentation.hasConfusionMatrix && <Confusion {...evaluation} />}
      <PerClass {...evaluation} />
      <div class="pair">
        {presentation.curves === 'roc' ? <Roc curves={curves} /> : <PrecisionRecall curves={curves} />}
        {!evaluation.training.descriptions && <LossCurve {...evaluation.training} />}
        {evaluation.confidence.length > 0 && <Confidence {...evaluation} />}
        {evaluation.learningCurve && <LearningCurveChart {...evaluation.learningCurve} />}
      </div>
      <Section
        id="mistakes"
        title="Worst mistakes"
        lead={
          wrong === 0 ? 'There were none.' : `${presentation.describeMistakes(wrong)}. The most confident come first.`
        }
      >
        {heat?.overlays.some(Boolean) && <HeatToggle />}
        {heat?.note && <p class="lead">{heat.note}</p>}
        {[...groupBy(withHeatMaps, ({ about }) => about?.label)].map(([label, members]) => (
          <>
            {label !== undefined && <h3>{label}</h3>}
            <Gallery predictions={members} thumbnails={thumbnails} />
          </>
        ))}
      </Section>
      <Audit
        findings={evaluation.findings}
        isCrossValidated={evaluation.crossValidated !== undefined}
        thumbnails={thumbnails}
      />
      <Section
        id="samples"
        title="Sample predictions"
        lead={`From ${note ? 'the held-out folds' : 'the test set'}, a class at a time, right or wrong.`}
      >
        <Gallery predictions={samples} thumbnails={thumbnails} />
      </Section>
      <Skipped skipped={skipped} />
      <Settings {...evaluation} />
    </>,
  );
}

function summaryOf({ labels, counts, featurizing, task, crossValidated }: Evaluation): string {
  const noun = featurizing ? 'image' : 'row';
  const work = crossValidated
    ? `Trained on all ${counted(counts.train, noun)}`
    : counts.train > 0
      ? `Trained on ${counted(counts.train, noun)} and tested on ${counted(counts.test, 'other')}`
      : `A saved model, tested on ${counted(counts.test, noun)}`;
  const classes = taskOf({ task }).presentation.describeLabels(labels.length, noun);
  return `${classes}. ${work}.${counts.skipped > 0 ? ` Skipped ${counted(counts.skipped, 'file')}.` : ''}`;
}

function LeaderboardSection({
  leaderboard,
  hasTestSet,
}: {
  readonly leaderboard: Leaderboard;
  readonly hasTestSet: boolean;
}): VNode {
  const [columns, ...rows] = leaderboardTable(leaderboard);
  return (
    <Section
      id="leaderboard"
      title="Leaderboard"
      lead={`The settings that were tried, best first. Cross-validated on the training set, as the mean and deviation over the folds. ${hasTestSet ? 'Only the first met the test set.' : 'These figures chose the winner, so they flatter it. The scores above do not.'}`}
    >
      <Table columns={columns} text={2} rows={rows} />
    </Section>
  );
}

function Networks({ scores }: { readonly scores: readonly NetworkScore[] }): VNode {
  const [columns, ...rows] = networkTable(scores);
  return (
    <Section
      id="networks"
      title="Networks"
      lead="Each network alone, cross-validated on the training set, and its time on one core. The training set also chose the weights."
    >
      <Table columns={columns} rows={rows} />
    </Section>
  );
}

function Gallery({
  predictions,
  thumbnails,
}: {
  readonly predictions: readonly (PicturedPrediction & { readonly overlay?: Overlay })[];
  readonly thumbnails?: Thumbnails;
}): VNode {
  return (
    <div class="gallery">
      {predictions.map(({ overlay, ...pictured }) => (
        <Picture overlay={overlay} origin={pictured.origin} source={thumbnails?.get(pictured.origin)}>
          <Caption {...pictured} />
        </Picture>
      ))}
    </div>
  );
}

function Caption({ label, prediction, confidence, errors, about }: PicturedPrediction): VNode {
  const isRight = label === prediction;
  return (
    <>
      {errors && !isRight ? (
        <LabelErrorLines {...errors} />
      ) : (
        <span>
          <b class={isRight ? 'right' : 'wrong'}>
            {isRight ? '✓' : '✗'} {prediction}
          </b>{' '}
          ({percent(confidence)})
        </span>
      )}
      {about && <span>{`"${about.label}" ${percent(confidence)} likely`}</span>}
      {!isRight && <span>labelled {label}</span>}
    </>
  );
}

function Skipped({ skipped }: { readonly skipped: readonly SkippedFile[] }): VNode {
  const shown = skipped.slice(0, MAX_SKIPPED_SHOWN);
  const rest =
    skipped.length > shown.length ? ` These are the first ${grouped(shown.length)}; skipped.csv has all.` : '';
  return (
    <Section
      id="skipped"
      title="Skipped files"
      lead={skipped.length === 0 ? 'None.' : `${counted(skipped.length, 'file')} could not be used.${rest}`}
    >
      {skipped.length > 0 && (
        <Table columns={['File', 'Reason']} text={2} rows={shown.map(({ origin, reason }) => [origin, reason])} />
      )}
    </Section>
  );
}
