import { groupBy, sum } from '../collections.js';
import { type Listener, notifyFound } from '../contracts/events.js';
import { testFractionOf } from '../contracts/requests.js';
import { withNamedClasses } from '../datasets/class-names.js';
import { countClasses, requireTrainable } from '../datasets/classes.js';
import type { Dataset, Finding, Labelled, SkippedFile, TrainOrTest } from '../datasets/dataset.js';
import { leaveOut } from '../datasets/dataset.js';
import { labelled } from '../datasets/given-split.js';
import { labelsOf } from '../datasets/label-sets.js';
import type { Bounds } from '../datasets/options.js';
import type { IdKey } from '../datasets/reading.js';
import { openSource, type Source, type SourceOptions } from '../datasets/source.js';
import { formatGroupFlag, isColumnKey, withDetectedSubjects } from '../datasets/subject-ids.js';
import { WAY_OUT, withWayOut } from '../datasets/way-out.js';
import { InputError } from '../errors.js';
import type { Model } from '../models/model.js';
import type { Plan } from '../run/run.js';
import { taskNameFor, taskOf } from '../tasks/tasks.js';
import { counted, grouped } from '../wording.js';

type Request = Plan['request'];

const MAX_UNREADABLE_SHARE = 0.2;
const MAX_REASONS_SHOWN = 5;

/** The labelled images of a request, or 'table' when its data is a table of features. */
export async function discover(
  request: Request,
  model?: Pick<Model, 'labels' | 'task'>,
  bounds?: Bounds,
): Promise<Dataset | 'table'> {
  const found = await findLabelledImages(request, model, bounds);
  if (found === 'table') return found;
  const { leftOut, ...dataset } = found;
  const isOwnTable = found.reading?.tables?.some(({ isOwn }) => isOwn);
  return isOwnTable ? dataset : { ...dataset, findings: dataset.findings.map(withWayOut) };
}

/** `discover`, with the images that are left out. */
export async function findLabelledImages(
  request: Request,
  model?: Pick<Model, 'labels' | 'task'>,
  bounds?: Bounds,
): Promise<Dataset | 'table'> {
  const command = ['graft', request.command, ...(request.command === 'evaluate' ? [request.model] : [])];
  const open = async (
    data: string,
    sourceOptions: Pick<SourceOptions, 'knownLabels' | 'command'>,
    task: Model['task'] = model?.task,
  ): Promise<Source['images']> =>
    (await openSource(data, { ...asReadFor(request, { task }), ...bounds }, { labels: 'required', ...sourceOptions }))
      .images;
  const [data, test] = labelledSourcesOf(request);
  const sets = [await open(data, { knownLabels: model?.labels, command })];
  if (test !== undefined) {
    const knownLabels = [...new Set(sets[0]?.files.flatMap(labelsOf))];
    const task = taskNameFor(sets[0]?.files ?? []);
    const tested = await open(test, { knownLabels, command: [...command, data, '--test'] }, task);
    sets.push(
      tested && withNamedClasses(tested, tested.reading?.classNames ? undefined : sets[0]?.reading?.classNames),
    );
  }
  const images = sets.filter((set) => set !== undefined);
  if (images.length === sets.length)
    return joinSources(
      request,
      images.map((set) => labelled(set, 'image')),
    );
  if (images.length === 0) return 'table';
  throw new InputError(
    `One of ${labelledSourcesOf(request).join(' and ')} holds images and the other features. Give the same kind for both.`,
  );
}

/** The data that a multi-label model is scored on is read as multi-label, unless the user says otherwise. */
export function asReadFor(request: Request, model?: Pick<Model, 'task'>): Request {
  return model && taskOf(model).isMultiLabel ? { ...request, multiLabel: request.multiLabel ?? true } : request;
}

/** The data, and then the test set if there is one. */
export function labelledSourcesOf(request: Request): string[] {
  return request.command === 'train' && request.test !== undefined ? [request.data, request.test] : [request.data];
}

/**
 * Joins the datasets of `labelledSourcesOf` into one. If a dataset that is given for training or for testing has a
 * split of its own, only its matching rows are used.
 */
export function joinSources<Item extends Labelled>(
  request: Request,
  [data, test]: readonly Dataset<Item>[],
  noun: string = 'image',
): Dataset<Item> {
  const onSide = ({ files }: Dataset<Item>, side: TrainOrTest): Item[] =>
    files.filter((item) => (item.side ?? side) === side).map((item) => ({ ...item, side }));
  const sets = test ? [data, test] : [data];
  const trained = test ? [...onSide(data, 'train'), ...onSide(test, 'test')] : data.files;
  const sided = request.command === 'evaluate' ? onSide(data, 'test') : trained;
  const { rows: files, keys } = request.autoGroup ? withDetectedSubjects(sided) : { rows: sided, keys: [] };
  const summaries = [...sets.map(({ reading }) => reading?.summary), describeSplit(request, files, noun)];
  const joined: Dataset<Item> = {
    files,
    skipped: sets.flatMap(({ skipped }) => skipped),
    leftOut: sets.flatMap(({ leftOut = [] }) => leftOut),
    findings: [...sets.flatMap(({ findings }) => findings), ...keys.map((key) => describeGrouping(key, noun))],
    otherFiles: sum(sets.map(({ otherFiles }) => otherFiles)),
    reading: data.reading && {
      ...data.reading,
      summary: summaries.filter(Boolean).join(' '),
      groupedBy: keys,
      test: test?.reading,
    },
  };
  const ownTest = test ? data.files.filter(({ side }) => side === 'test').map(({ origin }) => ({ origin })) : [];
  return leaveOut(joined, ownTest, `in the test set of ${request.data}, since --test names another`, 'unused', noun);
}

function describeGrouping(key: IdKey, noun: string): Finding {
  const message = `${isColumnKey(key) ? 'A column of ids seems' : 'The subfolders seem'} to name each ${noun}'s subject, such as a patient or a video. So Graft groups the ${noun}s as ${formatGroupFlag(key)} does, and never divides a group when it splits the data. --no-auto-group turns this off.`;
  return { kind: 'grouped', cause: 'ids', message, origins: [] };
}

function describeSplit(request: Request, files: readonly Labelled[], noun: string): string {
  const tested = files.filter(({ side }) => side === 'test').length;
  if (request.command === 'evaluate') return `Testing on ${counted(tested, noun)}.`;
  const named = files.flatMap(({ subject }) => subject ?? []);
  const subjects = new Set(named).size;
  if (tested > 0)
    return `The split is given: ${counted(files.length - tested, noun)} to train on and ${grouped(tested)} to test on.`;
  if (testFractionOf(request) === 0)
    return `Graft trains on every ${noun} and scores by cross-validation${subjects < named.length ? `, keeping each of ${counted(subjects, 'group')} in one fold` : ''}.`;
  const together = subjects < named.length ? `, keeping each of ${counted(subjects, 'group')} on one side` : '';
  const { labelNoun } = taskOf({ task: taskNameFor(files) }).presentation;
  return `Graft holds out ${Number((100 * testFractionOf(request)).toFixed(1))}% of each ${labelNoun} to test on${together}.`;
}

/** Shows what was found, and refuses what cannot be trained on, before any time is spent on it. */
export function announce(dataset: Dataset<Labelled>, request: Request, notify: Listener, noun: string = 'image'): void {
  const { files, reading } = dataset;
  if (reading) notify({ type: 'note', message: reading.summary });
  notify({ type: 'classes', classes: countClasses(files) });
  notifyFound(dataset, notify);
  if (request.command !== 'train') return;
  requireTrainable(files, request.data, noun, reading?.layout);
  const test = files.filter(({ side }) => side === 'test');
  const labels = countClasses(files.filter(({ side }) => side !== 'test')).map(({ label }) => label);
  if (test.length > 0 || request.test !== undefined) taskOf({ task: taskNameFor(files) }).scorable(labels, test);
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
      : `Mend them, or name other data. ${WAY_OUT}`;
  throw new InputError(
    [`${grouped(skipped.length)} of the ${counted(total, 'image')} in ${data} cannot be read:`, ...lines, fix].join(
      '\n',
    ),
  );
}
