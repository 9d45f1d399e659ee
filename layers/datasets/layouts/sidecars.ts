import pMap from 'p-map';
import { spread } from '../../collections.js';
import { parseJson, requireJsonLimits } from '../../json.js';
import { requireDocumentSize } from '../../storage/documents.js';
import { readLocation } from '../../storage/locations.js';
import { decodeText } from '../../storage/text.js';
import type { ItemMetadata, ListedFile } from '../dataset.js';
import { labelSet } from '../label-sets.js';
import { splitWithin } from '../names.js';
import { takesLabelsFromPaths } from '../options.js';
import { stemOf } from '../paths.js';
import type { LabelSource } from '../reading.js';
import { isRecord } from '../tables/json-lines.js';
import { labelNameAmong, textOf } from '../tables/table.js';
import { CERTAINTY, type FolderContents, type LayoutCandidate } from './layout.js';

type Sidecars = Extract<LabelSource, { from: 'sidecars' }>;

const READS_AT_ONCE = 32;
const FILES_TO_LOOK_AT = 5;

/** A small file beside each image holds its class: WebDataset's `x.cls`, or `x.json` with a label or LabelMe's flags. */
export async function sidecars(contents: FolderContents): Promise<LayoutCandidate[]> {
  const { labelColumn, encoding } = contents.options;
  if (takesLabelsFromPaths(contents.options)) return [];
  for (const extension of labelColumn === undefined ? ['.cls', '.json'] : ['.json']) {
    const paired = pairWithImages(contents, extension).filter((file) => file !== undefined);
    if (paired.length <= contents.images.length / 2) continue;
    for (const file of spread(paired, FILES_TO_LOOK_AT)) {
      const keys = extension === '.json' ? Object.keys(await readFields(file, encoding)) : undefined;
      const field = keys && (labelColumn ?? labelNameAmong(keys) ?? 'flags');
      if ((await readLabel(file, field, encoding)).label === undefined) continue;
      const certainty = extension === '.cls' || labelColumn ? CERTAINTY.sure : CERTAINTY.probable;
      const summary = `images with the class of each in a ${extension} file beside it`;
      return [{ layout: 'sidecars', certainty, labels: { from: 'sidecars', extension, field }, summary }];
    }
  }
  return [];
}

export async function labelBySidecar(contents: FolderContents, { extension, field }: Sidecars): Promise<ListedFile[]> {
  const paired = pairWithImages(contents, extension);
  const withLabel = async (image: ListedFile, at: number): Promise<ListedFile> => {
    // A shard may be called imagenet-train-0001.
    const split = image.split ?? splitWithin(image.key.split('/').at(-2) ?? '')?.split;
    return { ...image, split, ...(paired[at] && (await readLabel(paired[at], field, contents.options.encoding))) };
  };
  return pMap(contents.images, withLabel, { concurrency: READS_AT_ONCE });
}

function pairWithImages({ images, others }: FolderContents, extension: string): (ListedFile | undefined)[] {
  const byStem = new Map(others.flatMap((file) => (file.key.endsWith(extension) ? [[stemOf(file.key), file]] : [])));
  return byStem.size === 0 ? [] : images.map(({ key }) => byStem.get(stemOf(key)) ?? byStem.get(key));
}

async function readText({ origin, size }: ListedFile, encoding?: string): Promise<string> {
  requireDocumentSize(origin, size, 'Move it out of the folder.');
  return decodeText(origin, await readLocation(origin), encoding)
    .trim()
    .normalize();
}

async function readFields(file: ListedFile, encoding?: string): Promise<Readonly<Record<string, unknown>>> {
  return Object(parseJson(requireJsonLimits(await readText(file, encoding), file.origin)));
}

async function readLabel(
  file: ListedFile,
  field?: string,
  encoding?: string,
): Promise<Pick<ItemMetadata, 'label' | 'labels'>> {
  const value = field === undefined ? await readText(file, encoding) : (await readFields(file, encoding))[field];
  if (field !== 'flags') return { label: typeof value === 'object' ? undefined : textOf(value) || undefined };
  const set = isRecord(value) ? Object.keys(value).filter((name) => value[name] === true) : [];
  if (set.includes('__ignore__')) return {};
  return set.length > 1 ? labelSet(set) : { label: set[0] };
}
