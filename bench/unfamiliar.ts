/** `npm run bench -- unfamiliar <folder> <other images>`: the shares that models of seeds 1 to 5 flag as unfamiliar. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { sum } from '../layers/collections.js';
import { labelled } from '../layers/datasets/given-split.js';
import { findImages } from '../layers/datasets/source.js';
import { featurize, predict, train } from '../layers/index.js';
import { percent } from '../layers/wording.js';
import { csvLine } from '../layers/writers/csv.js';
import { inScratch } from './measure.js';

const SEEDS: readonly number[] = [1, 2, 3, 4, 5];
const [data, others] = process.argv.slice(2);
const { files } = labelled(await findImages(data, { seed: 0 }, { labels: 'required' }), 'image');
const labels = [...new Set(files.map(({ label }) => label))];

await inScratch(async (scratch) => {
  const [out, cacheDir, own, strangers, rest] = ['run', 'cache', 'own.parquet', 'others.parquet', 'rest.csv'].map(
    (name) => join(scratch, name),
  );
  // A second version in one folder would keep the first one's split.
  const trainAfresh = (from: string, seed: number): Promise<unknown> => {
    rmSync(out, { recursive: true, force: true });
    return train({ data: from, out, cacheDir, seed });
  };
  const flaggedIn = async (table: string, isCounted: (origin: string) => boolean): Promise<number> => {
    const flags: number[] = [];
    for await (const { origin, unfamiliar } of predict({ model: out, data: table }))
      if (isCounted(origin)) flags.push(Number(unfamiliar));
    return sum(flags) / flags.length;
  };
  const shares: Record<string, number[]> = { 'its test images': [], 'the other images': [], 'a class left out': [] };
  for (const seed of SEEDS) {
    await trainAfresh(data, seed);
    if (seed === SEEDS[0]) {
      await featurize({ data, model: out, out: own });
      await featurize({ data: others, model: out, out: strangers });
    }
    const tested: { origin: string }[] = parse(readFileSync(join(out, 'predictions.csv')), { columns: true });
    shares['its test images'].push(await flaggedIn(own, (origin) => tested.some((row) => row.origin === origin)));
    shares['the other images'].push(await flaggedIn(strangers, () => true));

    const kept = files.filter(({ label }) => label !== labels[seed % labels.length]);
    writeFileSync(rest, [['path', 'label'], ...kept.map(({ origin, label }) => [origin, label])].map(csvLine).join(''));
    await trainAfresh(rest, seed);
    shares['a class left out'].push(await flaggedIn(own, (origin) => kept.every((file) => file.origin !== origin)));
  }
  for (const [name, each] of Object.entries(shares))
    console.log(`${name}: ${percent(sum(each) / each.length)} (${each.map(percent).join(', ')})`);
});
