/**
 * `npm run bench -- drift <folder> [models]`: trains each model on half of the images, and checks eight batches of each
 * kind from the other half. It prints how often drift is found, and how often an interval holds the true accuracy.
 */
import { relative } from 'node:path';
import { compareText, mean, sum } from '../layers/collections.js';
import type { Grouped } from '../layers/datasets/groups.js';
import { labelsOf } from '../layers/datasets/label-sets.js';
import { checkDrift } from '../layers/drift/check.js';
import { makeObserver, type Observation } from '../layers/drift/observation.js';
import type { Reference } from '../layers/drift/reference.js';
import { DriftStream, WINDOW } from '../layers/drift/stream.js';
import type { LoadedTraining } from '../layers/examples/load-examples.js';
import { type Matrix, rowOf, selectRows } from '../layers/learning/matrix.js';
import type { Model } from '../layers/models/model.js';
import { randomUniform } from '../layers/random.js';
import { taskOf } from '../layers/tasks/tasks.js';
import { fit } from '../layers/training/fit.js';
import { applyModel, predictRows } from '../layers/training/predict-rows.js';
import { buildReference, listHeldOut } from '../layers/training/reference.js';
import { percent } from '../layers/wording.js';
import { ALTERATIONS, type AlterationName, alterImages, FRAMES } from './altered.js';
import { withLoadedTraining } from './loaded.js';

interface Seen extends Observation {
  readonly label: string;
  readonly isRight: boolean;
}

interface Result {
  readonly found: boolean;
  readonly accuracy: number;
  readonly isCovered?: boolean;
  /** The share of the first group shown that is of the new class. */
  readonly purity?: number;
}

const BATCH = 200;
const BATCHES_PER_MODEL = 8;
const STREAM_WINDOWS = 10;
const NEW_SHARE = 0.2;
const SERIOUS_LOSS = 0.05;

const [data, models = '25'] = process.argv.slice(2);
const preset = process.env.PRESET;
const random = randomUniform(1);
const results = new Map<string, Result[]>();

function shuffled<T>(items: readonly T[], weigh: (item: T) => number = () => 1): T[] {
  const ranked = items.map((item) => ({ item, rank: -Math.log(random()) / weigh(item) }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}

/** The features of each row's altered copy, at the row's place. */
async function loadAltered({ examples, recipe }: LoadedTraining, name: AlterationName): Promise<Matrix> {
  const origins = examples.rows.map(({ origin }) => origin);
  const folder = await alterImages(data, origins.toSorted(compareText), name);
  return withLoadedTraining({ data: folder, preset, autoGroup: false }, ({ examples: altered }) => {
    const byPath = new Map(altered.rows.map((row) => [relative(folder, row.origin), row]));
    return altered.featuresOf(
      origins.map((origin) => byPath.get(relative(data, origin)) as Grouped),
      recipe.features[0],
    );
  });
}

async function trainOn({ examples, recipe, context }: LoadedTraining, rows: readonly Grouped[]): Promise<Model> {
  const { labels, train, test } = taskOf(recipe).split(rows, recipe, { data, noun: 'image' });
  const { model, heldOut } = await fit(recipe, { labels, train, source: examples }, { ...context, isThrowaway: true });
  const { probabilities } = await predictRows(model, examples, test);
  const tested = [...listHeldOut(test, probabilities, true), ...listHeldOut(train.rows, heldOut?.probabilities, false)];
  return { ...model, reference: await buildReference(model, examples, tested) };
}

function observe(model: Model, all: Matrix, rows: readonly Grouped[]): Seen[] {
  const observer = makeObserver(model.reference as Reference, model.head.thresholds);
  const { features, probabilities } = applyModel(
    model,
    selectRows(
      all,
      rows.map(({ place }) => place),
    ),
  );
  return rows.map((row, at) => {
    const observation = observer(rowOf(features, at), rowOf(probabilities, at));
    const isRight = observation.classes.map((index) => model.labels[index]).join() === labelsOf(row).join();
    return { ...observation, label: row.label, isRight };
  });
}

function measureAccuracy(batch: readonly Seen[]): number {
  return mean(batch.map(({ isRight }) => Number(isRight)));
}

async function check(kind: string, { reference, labels }: Model, draw: () => Seen[], newLabel?: string): Promise<void> {
  for (let batches = 0; batches < BATCHES_PER_MODEL; batches++) {
    const batch = shuffled(draw());
    const checked = await checkDrift(reference as Reference, batch, { classes: labels.length });
    const accuracy = measureAccuracy(batch);
    const [low, high] = checked?.accuracy?.interval ?? [];
    const shown = checked?.found && newLabel ? checked.groups[0] : undefined;
    const result = {
      found: checked?.found ?? false,
      accuracy,
      isCovered: checked?.accuracy && (low as number) <= accuracy && accuracy <= (high as number),
      purity: shown && mean(shown.map((at) => Number(batch[at].label === newLabel))),
    };
    results.set(kind, [...(results.get(kind) ?? []), result]);
  }
}

async function checkStream({ reference, labels }: Model, pool: readonly Seen[]): Promise<void> {
  const stream = new DriftStream(reference as Reference, labels.length);
  let found = false;
  for (let windows = 0; windows < STREAM_WINDOWS; windows++)
    for (const seen of shuffled(pool).slice(0, WINDOW)) found = (await stream.add(seen))?.found || found;
  const kind = `unchanged, a stream of ${STREAM_WINDOWS} windows`;
  results.set(kind, [...(results.get(kind) ?? []), { found, accuracy: measureAccuracy(pool) }]);
}

await withLoadedTraining({ data, preset }, async (loaded) => {
  const { examples, recipe } = loaded;
  const clean = await examples.featuresOf(examples.rows, recipe.features[0]);
  const altered = new Map<AlterationName, Matrix>();
  for (const name of Object.keys(ALTERATIONS) as AlterationName[]) altered.set(name, await loadAltered(loaded, name));

  for (let seed = 0; seed < Number(models); seed++) {
    const rows = shuffled(examples.rows);
    const half = Math.floor(rows.length / 2);
    const model = await trainOn(loaded, rows.slice(0, half));
    const unseen = rows.slice(half);
    const pool = observe(model, clean, unseen);
    const observeAltered = (name: AlterationName): Seen[] => observe(model, altered.get(name) as Matrix, unseen);
    await check('unchanged', model, () => shuffled(pool).slice(0, BATCH));
    await checkStream(model, pool);

    // Every other class is ten times as likely, as long as it lasts.
    const weigh = ({ label }: Seen): number => ((model.labels.indexOf(label) + seed) % 2 === 0 ? 10 : 1);
    await check('another mix', model, () => shuffled(pool, weigh).slice(0, Math.min(BATCH, 0.65 * pool.length)));

    const frames = [pool, ...FRAMES.map(observeAltered)];
    const drawBursts = (): Seen[] =>
      shuffled([...pool.keys()])
        .slice(0, BATCH / frames.length)
        .flatMap((at) => frames.map((frame) => frame[at]));
    await check('bursts of four', model, drawBursts);

    for (const name of ['blur', 'darkness', 'compression'] as const) {
      const spoilt = observeAltered(name);
      const isSerious = measureAccuracy(pool) - measureAccuracy(spoilt) >= SERIOUS_LOSS;
      await check(isSerious ? name : `${name} that costs under 5 points`, model, () =>
        shuffled(spoilt).slice(0, BATCH),
      );
    }

    const newLabel = model.labels[seed % model.labels.length];
    const known = rows.filter(({ label }) => label !== newLabel);
    const trainedCount = Math.min(half, known.length - BATCH);
    const narrower = await trainOn(loaded, known.slice(0, trainedCount));
    const old = observe(narrower, clean, known.slice(trainedCount));
    const strange = observe(
      narrower,
      clean,
      rows.filter(({ label }) => label === newLabel),
    );
    const drawWithNew = (): Seen[] =>
      [...shuffled(strange).slice(0, NEW_SHARE * BATCH), ...shuffled(old)].slice(0, BATCH);
    await check('a fifth of a new class', narrower, drawWithNew, newLabel);
  }
});

function describeShare(values: readonly (boolean | number | undefined)[]): string {
  const known = values.filter((value) => value !== undefined).map(Number);
  return known.length === 0 ? '' : `${percent(sum(known) / known.length)} of ${known.length}`;
}

const rows = [...results, ['all', [...results.values()].flat()] as const].map(([batches, all]) => ({
  batches,
  accuracy: percent(mean(all.map(({ accuracy }) => accuracy))),
  found: describeShare(all.map(({ found }) => found)),
  covered: describeShare(all.map(({ isCovered }) => isCovered)),
  'first group mostly new': describeShare(all.map(({ purity }) => purity && purity > 0.5)),
}));
console.table(rows);
