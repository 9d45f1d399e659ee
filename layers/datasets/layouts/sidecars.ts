import pMap from 'p-map';
import { parseJson, requireJsonLimits } from '../../json.js';
import { requireDocumentSize } from '../../storage/documents.js';
import { readLocation } from '../../storage/locations.js';
import { decodeText } from '../../storage/text.js';
import { stemOf } from '../clutter.js';
import type { ListedFile, Selection } from '../dataset.js';
import { takesLabelsFromPaths } from '../dataset.js';
import { splitWithin } from '../names.js';
import { labelNameAmong, textOf } from '../tables/table.js';
import { CERTAINTY, type FolderContents, type LayoutCandidate } from './layout.js';

const READS_AT_ONCE = 32;

/** A small file beside each image that holds its class, as in WebDataset: `x.cls`, or `x.json` with a label in it. */
export async function sidecars({ images, others, selection }: FolderContents): Promise<LayoutCandidate[]> {
  const { labelColumn } = selection;
  if (takesLabelsFromPaths(selection)) return [];
  for (const extension of labelColumn === undefined ? ['.cls', '.json'] : ['.json']) {
    const byStem = new Map(others.flatMap((file) => (file.key.endsWith(extension) ? [[stemOf(file.key), file]] : [])));
    const paired = byStem.size === 0 ? [] : images.flatMap(({ key }) => byStem.get(stemOf(key)) ?? []);
    if (paired.length <= images.length / 2 || (await labelIn(paired[0], selection)) === undefined) continue;
    const withLabel = async (image: ListedFile): Promise<ListedFile> => {
      const sidecar = byStem.get(stemOf(image.key));
      // A shard may be called imagenet-train-0001.
      const split = image.split ?? splitWithin(image.key.split('/').at(-2) ?? '')?.split;
      return { ...image, split, label: sidecar && (await labelIn(sidecar, selection)) };
    };
    const files = await pMap(images, withLabel, { concurrency: READS_AT_ONCE });
    const summary = `images with the class of each in a ${extension} file beside it`;
    const tables = paired.map(({ key }) => key);
    const certainty = extension === '.cls' || labelColumn ? CERTAINTY.sure : CERTAINTY.probable;
    return [{ layout: 'sidecars', certainty, read: () => ({ files, findings: [], summary, tables }) }];
  }
  return [];
}

async function labelIn(
  { origin, key, size }: ListedFile,
  { labelColumn: column, encoding }: Selection,
): Promise<string | undefined> {
  requireDocumentSize(origin, size, 'Move it out of the folder.');
  const text = decodeText(origin, await readLocation(origin), encoding).trim();
  if (key.endsWith('.cls')) return text || undefined;
  const fields: Readonly<Record<string, unknown>> = Object(parseJson(requireJsonLimits(text, origin)));
  const label = fields[column ?? labelNameAmong(Object.keys(fields)) ?? ''];
  return typeof label === 'object' ? undefined : textOf(label) || undefined;
}
