import { groupBy } from '../../collections.js';
import { countClasses, matchClasses, requireTrainable } from '../../datasets/classes.js';
import type { Bounds, Dataset, Labelled, Side, SkippedFile } from '../../datasets/dataset.js';
import { labelled } from '../../datasets/parts.js';
import { openSource } from '../../datasets/source.js';
import { InputError } from '../../errors.js';
import { counted, grouped } from '../../wording.js';
import { type Listener, notifyFound } from '../events.js';
import type { Plan } from '../run.js';

type Request = Plan['request'];

const MAX_UNREADABLE_SHARE = 0.2;
const MAX_REASONS_SHOWN = 5;

/** The labelled images of a request, or 'table' when its data is a table of features. */
export async function discover(request: Request, bounds?: Bounds): Promise<Dataset | 'table'> {
  const sets = await Promise.all(
    labelledSourcesOf(request).map(
      async (data) => (await openSource(data, { ...request, ...bounds }, { labels: 'required' })).images,
    ),
  );
  const images = sets.filter((set) => set !== undefined);
  if (images.length === sets.length)
    return joinSides(
      request,
      images.map((set) => labelled(set, 'image')),
    );
  if (images.length === 0) return 'table';
  throw new InputError(
    `One of ${labelledSourcesOf(request).join(' and ')} holds images and the other features. Give the same kind for both.`,
  );
}

/** The data, and then the test set if there is one. */
export function labelledSourcesOf(request: Request): string[] {
  return request.command === 'train' && request.test !== undefined ? [request.data, request.test] : [request.data];
}

/** One dataset from those of `labelledSourcesOf`. Where one is taken for a side and has its own split, that side is used. */
export function joinSides<Item extends Labelled>(
  request: Request,
  [data, test]: readonly Dataset<Item>[],
): Dataset<Item> {
  const onSide = ({ files }: Dataset<Item>, side: Side): Item[] =>
    files.filter((item) => (item.side ?? side) === side).map((item) => ({ ...item, side }));
  if (request.command === 'evaluate') return { ...data, files: onSide(data, 'test') };
  if (!test) return data;
  return {
    files: [...onSide(data, 'train'), ...onSide(test, 'test')],
    skipped: [...data.skipped, ...test.skipped],
    findings: [...data.findings, ...test.findings],
    otherFiles: data.otherFiles + test.otherFiles,
  };
}

/** Shows what was found, and refuses what cannot be trained on, before any time is spent on it. */
export function announce(dataset: Dataset<Labelled>, request: Request, notify: Listener, noun: string = 'image'): void {
  const { files } = dataset;
  notify({ type: 'classes', classes: countClasses(files) });
  notifyFound(dataset, notify);
  if (request.command !== 'train') return;
  requireTrainable(files, request.data, noun);
  const test = files.filter(({ side }) => side === 'test');
  const labels = countClasses(files.filter(({ side }) => side !== 'test')).map(({ label }) => label);
  if (test.length > 0 || request.test !== undefined) matchClasses(labels, test);
}

/** So many bad files mean that something is wrong with the whole set, and a model of the rest would mislead. */
export function requireMostlyReadable(
  readable: number,
  skipped: readonly SkippedFile[],
  { data, allowUnreadable }: Request,
): void {
  const total = readable + skipped.length;
  if (skipped.length <= MAX_UNREADABLE_SHARE * total || (allowUnreadable && readable > 0)) return;
  const kinds = [...groupBy(skipped, ({ reason }) => reason.replace(/ \(.*|\d[\d,.]*/g, '')).values()].sort(
    (a, b) => b.length - a.length,
  );
  const lines = kinds
    .slice(0, MAX_REASONS_SHOWN)
    .map((files) => `  ${counted(files.length, 'file')}, such as ${files[0].origin}: ${files[0].reason}`);
  const fix =
    readable > 0
      ? 'Mend them, or go on without them with --allow-unreadable (allowUnreadable).'
      : 'Mend them, or name other data.';
  throw new InputError(
    [`${grouped(skipped.length)} of the ${counted(total, 'image')} in ${data} cannot be read:`, ...lines, fix].join(
      '\n',
    ),
  );
}
