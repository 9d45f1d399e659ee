import type { VNode } from 'preact';
import type { Finding, SkippedFile } from '../datasets/dataset.js';
import { counted, grouped, percent } from '../wording.js';
import { Confusion } from './confusion.js';
import type { Evaluation } from './evaluation.js';
import { Picture, renderPage, Section, Table } from './page.js';
import type { PicturedPrediction, ReportData } from './report-data.js';
import { Headline, PerClass, Roc } from './scores.js';
import { LossCurve, Settings } from './training.js';

const MAX_SKIPPED_SHOWN = 100;

export function renderReport({ evaluation, curves, samples, mistakes, skipped }: ReportData): string {
  const name = evaluation.data.split(/[\\/]/).findLast((part) => part !== '') ?? evaluation.data;
  const wrong = Math.round((1 - evaluation.metrics.accuracy) * evaluation.counts.test);
  return renderPage(
    `${name}: Graft report`,
    <>
      <p class="brand">Graft report</p>
      <h1>{name}</h1>
      <p class="lead" id="summary">
        {summaryOf(evaluation)}
      </p>
      <Headline {...evaluation} />
      {evaluation.findings.length > 0 && <Findings findings={evaluation.findings} />}
      <Confusion {...evaluation} />
      <PerClass {...evaluation} />
      <div class="pair">
        <Roc curves={curves} />
        <LossCurve {...evaluation.training} />
      </div>
      <Section
        id="mistakes"
        title="Worst mistakes"
        lead={wrong === 0 ? 'There were none.' : `${counted(wrong, 'mistake')} in all. The most confident come first.`}
      >
        <Gallery predictions={mistakes} />
      </Section>
      <Section id="samples" title="Sample predictions" lead="From the test set, a class at a time, right or wrong.">
        <Gallery predictions={samples} />
      </Section>
      <Skipped skipped={skipped} />
      <Settings {...evaluation} />
    </>,
  );
}

function summaryOf({ labels, counts, featurizing }: Evaluation): string {
  const noun = featurizing ? 'image' : 'row';
  const work =
    counts.train > 0
      ? `Trained on ${counted(counts.train, noun)} and tested on ${counted(counts.test, 'other')}`
      : `A saved model, tested on ${counted(counts.test, noun)}`;
  return `${counted(labels.length, 'class', 'classes')}. ${work}.${counts.skipped > 0 ? ` Skipped ${counted(counts.skipped, 'file')}.` : ''}`;
}

function Findings({ findings }: { readonly findings: readonly Finding[] }): VNode {
  return (
    <Section id="findings" title="Worth a look">
      <ul>
        {findings.map(({ message }) => (
          <li>{message}</li>
        ))}
      </ul>
    </Section>
  );
}

function Gallery({ predictions }: { readonly predictions: readonly PicturedPrediction[] }): VNode {
  return (
    <div class="gallery">
      {predictions.map(({ origin, thumbnail, label, prediction, confidence }) => (
        <Picture origin={origin} thumbnail={thumbnail}>
          <span>
            <b class={label === prediction ? 'right' : 'wrong'}>
              {label === prediction ? '✓' : '✗'} {prediction}
            </b>{' '}
            ({percent(confidence)})
          </span>
          {label !== prediction && <span>labelled {label}</span>}
        </Picture>
      ))}
    </div>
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
