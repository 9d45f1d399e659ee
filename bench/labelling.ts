/**
 * `npm run bench -- labelling <folder> [seeds] [pages]`: from five labels for each class, how many more a review needs to
 * reach an accuracy, in the order that it offers and in a random one. It retrains after each page.
 */
import { join } from 'node:path';
import { compareText, groupBy, sum } from '../layers/collections.js';
import { parseRequest } from '../layers/contracts/requests.js';
import { type Item, PAGE_SIZE } from '../layers/contracts/review.js';
import type { FoundFile } from '../layers/datasets/dataset.js';
import { findImages } from '../layers/datasets/source.js';
import { openCache } from '../layers/features/open-cache.js';
import { openWeightStore } from '../layers/features/open-weight-store.js';
import { train } from '../layers/index.js';
import { Session } from '../layers/review/session.js';
import { digestOf } from '../layers/storage/digest.js';
import { percent } from '../layers/wording.js';
import { textColumns } from '../layers/writers/columns.js';
import { writeRows } from '../layers/writers/row-file.js';
import { inScratch } from './measure.js';

type Order = 'offered' | 'random';

const FIRST_LABELS = 5;
const TEST_SHARE = 0.2;

const [data, seeds = '5', pages = '12'] = process.argv.slice(2);
const { files } = await findImages(data, { seed: 0 }, { labels: 'required' });
const truth = new Map(files.map(({ origin, label }) => [origin, label as string]));

function shuffled<T extends { readonly origin: string }>(items: readonly T[], salt: string): T[] {
  const ranked = items.map((item) => ({ item, rank: digestOf(`${salt} ${item.origin.split(/[\\/]/).slice(-2)}`) }));
  return ranked.sort((a, b) => compareText(a.rank, b.rank)).map(({ item }) => item);
}

/** Writes the first labels with the test set, and the pool. */
async function divide(folder: string, seed: number): Promise<{ labelled: string; pool: string }> {
  const known: FoundFile[] = [];
  const unknown: FoundFile[] = [];
  for (const members of groupBy(shuffled(files, `split ${seed}`), ({ label }) => label).values()) {
    known.push(
      ...members
        .splice(0, Math.round(TEST_SHARE * members.length))
        .map((file) => ({ ...file, split: 'test' as const })),
    );
    known.push(...members.splice(0, FIRST_LABELS).map((file) => ({ ...file, split: 'train' as const })));
    unknown.push(...members);
  }
  const labelled = join(folder, 'labelled.csv');
  const pool = join(folder, 'pool.csv');
  await writeRows(labelled, { columns: textColumns('origin', 'label', 'split') }, known);
  // Out of class order, which would leak the labels.
  await writeRows(pool, { columns: textColumns('origin') }, shuffled(unknown, `heap ${seed}`));
  return { labelled, pool };
}

async function everyItem(session: Session): Promise<Item[]> {
  const items: Item[] = [];
  const { total } = await session.page('useful');
  while (items.length < total) items.push(...(await session.page('useful', { at: items.length })).items);
  return items;
}

/** The accuracy at the start and after each page. */
async function curveOf(session: Session, order: Order, seed: number): Promise<number[]> {
  const random = shuffled(await everyItem(session), `order ${seed}`);
  const curve = [(await session.summary()).score?.value ?? 0];
  while (curve.length <= Number(pages)) {
    const items = order === 'random' ? random.splice(0, PAGE_SIZE) : (await session.page('useful')).items;
    await session.decide(items.map(({ id, origin }) => ({ id, labels: [truth.get(origin) as string] })));
    await session.retrain();
    curve.push((await session.summary()).score?.value ?? 0);
  }
  return curve;
}

const curves: Record<Order, number[][]> = { offered: [], random: [] };
await inScratch(async (cacheDir) => {
  const resources = {
    cache: openCache({ cacheDir }),
    weightStore: openWeightStore({ cacheDir }, () => {}),
    notify: () => {},
  };
  for (let seed = 1; seed <= Number(seeds); seed++) {
    await inScratch(async (folder) => {
      const { labelled, pool } = await divide(folder, seed);
      const { out: run } = await train({ data: labelled, out: join(folder, 'run'), seed, cacheDir });
      for (const order of ['offered', 'random'] as const) {
        const session = await Session.open(
          parseRequest('review', { run, data: pool, out: join(folder, order) }),
          resources,
        );
        curves[order].push(await curveOf(session, order, seed));
      }
    });
  }
});

const [offered, random] = [curves.offered, curves.random].map((all) =>
  all[0].map((_, page) => sum(all.map((curve) => curve[page])) / all.length),
);
const first = FIRST_LABELS * new Set(truth.values()).size;

/** Where a mean curve first reaches an accuracy, on a straight line between two pages. The first labels count too. */
function labelsFor(curve: readonly number[], accuracy: number): number {
  const page = curve.findIndex((each) => each >= accuracy);
  return page < 0
    ? Number.NaN
    : Math.round(first + PAGE_SIZE * (page - (curve[page] - accuracy) / (curve[page] - curve[page - 1])));
}

console.log('Labels  Offered  Random');
for (const page of offered.keys())
  console.log(
    [first + page * PAGE_SIZE, percent(offered[page]), percent(random[page])]
      .map((cell) => String(cell).padStart(6))
      .join('  '),
  );
console.log('\nAccuracy  Offered  Random  Fewer');
for (let points = Math.floor(100 * random[1]) + 1; points <= 100 * Math.max(...random); points++) {
  const [ours, chance] = [offered, random].map((curve) => labelsFor(curve, points / 100));
  console.log(
    [`${points}%`, ours, chance, percent(1 - ours / chance)].map((cell) => String(cell).padStart(7)).join('  '),
  );
}
