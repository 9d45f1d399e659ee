/** `npm run bench -- audit <folder>`: how well the audit finds planted wrong labels, beside cleanlab, and planted copies. */
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import sharp from 'sharp';
import type { LabelledFile } from '../layers/datasets/dataset.js';
import { labelled } from '../layers/datasets/given-split.js';
import { findImages } from '../layers/datasets/source.js';
import { featurize, train } from '../layers/index.js';
import { digestOf } from '../layers/storage/digest.js';
import { percent } from '../layers/wording.js';
import { csvLine } from '../layers/writers/csv.js';
import { inScratch, measure, peer } from './measure.js';

type Listed = Pick<LabelledFile, 'origin' | 'label'>;

const FLIPPED_SHARE = 0.05;
const COPIES = 30;
const SEEDS: readonly number[] = [1, 2, 3, 4, 5];

const { files } = labelled(await findImages(process.argv[2], { seed: 0 }, { labels: 'required' }), 'image');
const labels = [...new Set(files.map(({ label }) => label))];

function pick(count: number, salt: string): LabelledFile[] {
  const rankOf = ({ origin }: Listed): string => digestOf(salt + basename(origin));
  return files.toSorted((a, b) => rankOf(a).localeCompare(rankOf(b))).slice(0, count);
}

function manifest(path: string, rows: readonly Listed[]): string {
  writeFileSync(path, [['path', 'label'], ...rows.map(({ origin, label }) => [origin, label])].map(csvLine).join(''));
  return path;
}

await inScratch(async (scratch) => {
  const [cacheDir, table] = ['cache', 'features.parquet'].map((name) => join(scratch, name));
  const counts = { graft: [0, 0], cleanlab: [0, 0] };
  let planted = 0;
  for (const seed of SEEDS) {
    const flips = pick(Math.round(FLIPPED_SHARE * files.length), `flip ${seed}`);
    const wrongFor = (label: string, at: number): string =>
      labels[(labels.indexOf(label) + 1 + (at % (labels.length - 1))) % labels.length];
    const rows = files.map((file) =>
      flips.includes(file) ? { ...file, label: wrongFor(file.label, flips.indexOf(file)) } : file,
    );
    const out = join(scratch, `run-${seed}`);
    const { findings, training } = await train({ data: manifest(join(scratch, 'all.csv'), rows), out, cacheDir, seed });
    const tested = readFileSync(join(out, 'predictions.csv'), 'utf8');
    const isTrained = ({ origin }: Listed): boolean => !tested.includes(origin);
    await featurize({ data: manifest(join(scratch, 'train.csv'), rows.filter(isTrained)), out: table });
    const flagged = {
      graft: findings.flatMap(({ kind, origins }) => (kind === 'suspect-label' ? origins : [])),
      cleanlab: JSON.parse((await measure(peer('audit.py', table, String(training.regParam)))).stdout) as string[],
    };
    planted += flips.filter(isTrained).length;
    for (const name of ['graft', 'cleanlab'] as const) {
      counts[name][0] += flips.filter(({ origin }) => flagged[name].includes(origin)).length;
      counts[name][1] += flagged[name].length;
    }
  }
  for (const [name, [right, all]] of Object.entries(counts))
    console.log(
      `${name}: flags ${percent(right / planted)} of ${planted} wrong labels; ${percent(right / all)} of its flags are right`,
    );

  // Scaled by 0.3 to 1.4, at JPEG qualities of 40 to 85, and half of them with their colour profile dropped.
  const originals = pick(COPIES, 'copy');
  const copies = originals.map(({ label }, at) => ({ origin: join(scratch, `copy-${at}.jpg`), label }));
  for (const [at, { origin }] of originals.entries()) {
    const width = Math.round((await sharp(origin).metadata()).width * [0.3, 0.5, 0.6, 0.75, 1.4][at % 5]);
    await sharp(origin, { ignoreIcc: at % 2 === 0 })
      .resize(width)
      .jpeg({ quality: [40, 60, 75, 85][at % 4] })
      .toFile(copies[at].origin);
  }
  const { findings } = await train({
    data: manifest(join(scratch, 'all.csv'), [...files, ...copies]),
    out: join(scratch, 'copies-run'),
    cacheDir,
  });
  const groups = findings.filter(({ kind }) => kind.endsWith('duplicate'));
  const found = copies.filter((copy, at) =>
    groups.some(({ origins }) => origins.includes(copy.origin) && origins.includes(originals[at].origin)),
  );
  console.log(`copies: ${found.length} of ${COPIES} found, and ${groups.length - found.length} other groups`);
});
