import type { VNode } from 'preact';
import { GRAFT_VERSION } from '../release.js';
import { AnswerBox } from '../reports/answer-section.js';
import { Bar, Picture, Section, Table } from '../reports/components.js';
import { renderPage } from '../reports/page.js';
import { counted, grouped } from '../wording.js';
import { type DateSource, MONITOR_FILES, type Monitoring, type Period, type PicturedImage } from './monitoring.js';
import { findMonitorAnswer, formatAccuracy, formatShare, namePeriod } from './words.js';

interface Props {
  readonly monitoring: Monitoring;
  /** Data URIs, by origin. */
  readonly thumbnails: ReadonlyMap<string, string>;
}

const SHOWN_IN_GALLERY = 12;
const MAX_ROWS = 30;
const DATE_SOURCES: Readonly<Record<DateSource, string>> = {
  paths: "the images' paths",
  exif: "the photos' EXIF data",
  'file-times': 'the times when the files were last changed',
};
const STYLES = `
pre { margin: 0 0 14px; padding: 12px; border-radius: 6px; background: var(--page); white-space: pre-wrap; user-select: all; }
.gallery + h3 { margin-top: 28px; }
@media (max-width: 520px) { .gallery { grid-template-columns: repeat(3, 1fr); gap: 10px; } #time .number { white-space: normal; overflow-wrap: normal; } }
`;

export function listPictured({ groups, toLabel }: Monitoring): PicturedImage[] {
  return [...groups, toLabel].flatMap((images) => images.slice(0, SHOWN_IN_GALLERY));
}

export function renderMonitorReport(props: Props): string {
  const { monitoring } = props;
  const { data, model, modelVersion, counts, skipped } = monitoring;
  const { paragraphs, ...answer } = findMonitorAnswer(monitoring);
  return renderPage(
    `${data}: Graft monitor`,
    <>
      <p class="brand">Graft {GRAFT_VERSION} monitor</p>
      <h1>{data}</h1>
      <p class="lead">
        Model {model}, version {modelVersion}. Of {counted(counts.images, 'image')}, {grouped(counts.compared)} distinct
        ones were compared with {grouped(counts.reference)} that the model was tested on.
      </p>
      <AnswerBox {...answer}>
        {paragraphs.map((text) => (
          <p>{text}</p>
        ))}
      </AnswerBox>
      <OverTime {...props} />
      <Groups {...props} />
      {!monitoring.drift.unsureImages && <Mix {...props} />}
      <ToLabel {...props} />
      {skipped.length > 0 && (
        <Section id="skipped" title="Not read" lead={`${MONITOR_FILES.json} lists ${counted(skipped.length, 'file')}.`}>
          <Table
            columns={['File', 'Why']}
            text={2}
            rows={skipped.slice(0, MAX_ROWS).map(({ origin, reason }) => [origin, reason])}
          />
        </Section>
      )}
    </>,
    { styles: STYLES },
  );
}

function Gallery({ images, thumbnails }: Props & { readonly images: readonly PicturedImage[] }): VNode {
  return (
    <div class="gallery">
      {images.slice(0, SHOWN_IN_GALLERY).map(({ origin, predictions, confidence }) => (
        <Picture origin={origin} source={thumbnails.get(origin)}>
          <span>
            {predictions.join(', ') || 'no label'} {formatShare(confidence)}
          </span>
        </Picture>
      ))}
    </div>
  );
}

function Groups(props: Props): VNode | null {
  const { groups, drift, overTime } = props.monitoring;
  if (groups.length === 0) return null;
  const period = overTime?.periods.findLast((each) => each.drift?.found);
  const lead = drift.found
    ? `Samples of the groups${period ? ` from ${namePeriod(period)}` : ''} that are least like the tested images, the oddest first. Look for what a group has in common, such as dim light or a new kind of thing. The later groups may be ordinary.`
    : drift.unsureImages
      ? 'Look for what a group has in common, such as dim light or a new kind of thing.'
      : 'Every batch has some images that are less usual than the rest. These are no sign of a fault.';
  return (
    <Section
      id="groups"
      title={drift.found ? 'What changed' : 'The least usual images'}
      lead={`${lead} Under each is the model's label.`}
    >
      {groups.map((images, at) => (
        <>
          <h3>Group {at + 1}</h3>
          <Gallery {...props} images={images} />
        </>
      ))}
    </Section>
  );
}

function Verdict({ drift, mixChanged }: Period): VNode {
  if (!drift) return <small>Too few distinct images</small>;
  if (drift.found) return <b class="wrong">Drift</b>;
  return <span class="right">{mixChanged ? 'No drift, new mix' : 'No drift'}</span>;
}

function OverTime({ monitoring: { overTime } }: Props): VNode | null {
  if (!overTime) return null;
  const { dates, undated, periods } = overTime;
  const left = undated > 0 ? ` This leaves out ${counted(undated, 'image')} with no date.` : '';
  return (
    <Section
      id="time"
      title="Over time"
      lead={`The dates are from ${DATE_SOURCES[dates]}.${left} A period has fewer images than the whole, so its check misses more.`}
    >
      <Table
        columns={['Period', 'Found', 'Images', 'Mean confidence', 'Estimated accuracy (90% interval)']}
        text={2}
        rows={periods.map((period) => [
          namePeriod(period),
          <Verdict {...period} />,
          grouped(period.images),
          <Bar share={period.confidence} />,
          period.accuracy ? formatAccuracy(period.accuracy) : 'none',
        ])}
      />
    </Section>
  );
}

function Mix({ monitoring: { mix, drift } }: Props): VNode {
  const rows = mix.classes.toSorted((a, b) => Math.abs(b.now - b.before) - Math.abs(a.now - a.before));
  const verdict = mix.changed ? 'The mix has changed.' : 'The differences are within chance.';
  const caveat = drift.found ? ' After drift these labels may be wrong.' : '';
  return (
    <Section
      id="mix"
      title="The mix of classes"
      lead={`The share of images that the model gives each label, with the largest changes first. ${verdict}${caveat}`}
    >
      <Table
        columns={['Class', 'When tested', 'Now']}
        rows={rows
          .slice(0, MAX_ROWS)
          .map(({ label, before, now }) => [label, <Bar share={before} />, <Bar share={now} />])}
      />
    </Section>
  );
}

function ToLabel(props: Props): VNode {
  const { toLabel, review } = props.monitoring;
  return (
    <Section
      id="to-label"
      title="Worth labelling"
      lead={`${MONITOR_FILES.toLabel} lists ${counted(toLabel.length, 'image')}: unusual ones, and those that the model doubts most. Label them and retrain, and they join its next version.`}
    >
      {review && <pre>{review}</pre>}
      <Gallery {...props} images={toLabel} />
    </Section>
  );
}
