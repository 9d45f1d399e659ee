import type { VNode } from 'preact';
import { compareText, groupBy } from '../collections.js';
import type { Prediction } from '../models/interpreter.js';
import { GRAFT_VERSION } from '../release.js';
import { counted, percent } from '../wording.js';
import { HeatToggle, type Overlay, Picture, Section, Table } from './components.js';
import { shownCount } from './contact-sheet.js';
import { renderPage } from './page.js';

export const HEAT_SHEET_SIZE = 224;

/** One image, with the heat map of one label. */
export interface HeatEntry extends Pick<Prediction, 'unfamiliar'> {
  readonly origin: string;
  readonly label: string;
  readonly probability: number;
  /** The model's prediction. Present only when `label` is not among the predicted labels. */
  readonly predicted?: string;
  readonly picture: string;
  readonly overlay: Overlay;
}

export interface HeatSheet {
  readonly data: string;
  readonly model: string;
  readonly entries: readonly HeatEntry[];
  readonly unread: readonly { readonly origin: string; readonly error: string }[];
  /** How many files are on the sheet, and how many there are. */
  readonly counts: readonly [shown: number, total: number];
  readonly caveat?: string;
}

const STYLES = '.gallery { grid-template-columns: repeat(auto-fill, minmax(min(180px, 40vw), 1fr)); }';

/** A section for each label, the surest images first. */
export function renderHeatSheet({ data, model, entries, unread, counts, caveat }: HeatSheet): string {
  const labels = [...groupBy(entries, ({ label }) => label)].sort(([a], [b]) => compareText(a, b));
  return renderPage(
    `${data}: Graft heat maps`,
    <>
      <p class="brand">Graft {GRAFT_VERSION} heat maps</p>
      <h1>{data}</h1>
      <p class="lead">
        {shownCount(...counts)}, as {model} sees them. Each map shows where the evidence for the label lies, scaled to
        its own strongest. Point at one to see the image. {caveat}
      </p>
      <HeatToggle isOn />
      {labels.map(([label, members], at) => (
        <Section id={`label-${at}`} title={label} lead={counted(members.length, 'image')}>
          <div class="gallery">{members.sort((a, b) => b.probability - a.probability).map(Entry)}</div>
        </Section>
      ))}
      {unread.length > 0 && (
        <Section id="skipped" title="Not read">
          <Table columns={['File', 'Reason']} text={2} rows={unread.map(({ origin, error }) => [origin, error])} />
        </Section>
      )}
    </>,
    { styles: STYLES },
  );
}

function Entry({ origin, label, probability, predicted, unfamiliar, picture, overlay }: HeatEntry): VNode {
  return (
    <Picture origin={origin} source={picture} overlay={overlay}>
      <span>
        <b>{label}</b> ({percent(probability)})
      </span>
      {predicted !== undefined && <span>predicted {predicted}</span>}
      {unfamiliar && <span class="wrong">unfamiliar</span>}
    </Picture>
  );
}
