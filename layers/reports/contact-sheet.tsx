import { groupBy } from '../collections.js';
import type { SparkImage } from '../images/spark-image.js';
import { GRAFT_VERSION } from '../release.js';
import { absoluteLocation } from '../storage/locations.js';
import { counted, grouped } from '../wording.js';
import { Picture, Section } from './components.js';
import { dataUri, renderPage } from './page.js';

export const MAX_ON_SHEET = 600;

export interface SheetEntry extends SparkImage {
  readonly thumbnail?: Uint8Array;
  readonly error?: string;
}

const CHANNELS: Readonly<Record<number, string>> = { 1: 'grey', 3: 'colour', 4: 'with alpha' };

export function shownCount(shown: number, total: number = shown): string {
  return shown === total ? counted(total, 'file') : `${grouped(shown)} of ${counted(total, 'file')}, evenly spread`;
}

/** Thumbnails by folder. `total` is given when the entries are only some of the files. */
export function renderContactSheet(data: string, entries: readonly SheetEntry[], total?: number): string {
  const located = entries.map((entry) => ({ ...entry, origin: absoluteLocation(entry.origin) }));
  const root = absoluteLocation(data);
  const folders = groupBy(located, ({ origin }) => origin.replace(/[\\/][^\\/]*$/, ''));
  const invalid = entries.filter(({ error }) => error !== undefined).length;
  return renderPage(
    `${data}: Graft contact sheet`,
    <>
      <p class="brand">Graft {GRAFT_VERSION} contact sheet</p>
      <h1>{data}</h1>
      <p class="lead">
        {shownCount(entries.length, total)}. {invalid > 0 && `${grouped(invalid)} cannot be read.`}
      </p>
      {[...folders].map(([folder, members], index) => (
        <Section
          id={`folder-${index}`}
          title={(folder.startsWith(root) && folder.slice(root.length).replace(/^[\\/]/, '')) || folder}
          lead={counted(members.length, 'file')}
        >
          <div class="gallery">
            {members.map(({ origin, thumbnail, width, height, nChannels, error }) => (
              <Picture origin={origin} source={thumbnail && dataUri('jpeg', thumbnail)}>
                {error ? (
                  <span class="wrong">Not read: {error}</span>
                ) : (
                  <span>
                    {width} × {height}, {CHANNELS[nChannels]}
                  </span>
                )}
              </Picture>
            ))}
          </div>
        </Section>
      ))}
    </>,
  );
}
