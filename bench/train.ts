/** `npm run bench -- <folder> [--only name,name] [--rounds 3]`: whole runs of Graft and its peers, in turn. */
import { cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { table } from '../cli/text.js';
import { assetPath, packagePath } from '../layers/assets.js';
import { listFiles } from '../layers/datasets/listing.js';
import type { Evaluation } from '../layers/index.js';
import { byteSize } from '../layers/wording.js';
import { type Command, graft, inScratch, type Measurement, measure, median, peer } from './measure.js';

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { only: { type: 'string' }, rounds: { type: 'string', default: '3' } },
});
if (positionals.length !== 1) throw new Error('Name a folder of class folders: npm run bench -- <folder>');
const folder = resolve(process.env.INIT_CWD ?? '.', positionals[0]);
const images = (await listFiles(folder, { seed: 0 })).files.length;

function train(scratch: string, ...flags: Command): Command {
  return graft(
    'train',
    folder,
    '--out',
    join(scratch, 'run'),
    '--cache-dir',
    join(scratch, 'cache'),
    '--json',
    ...flags,
  );
}

// Each round has its own scratch folder, so only "graft-cached" finds features in the cache.
const CONTENDERS: Readonly<Record<string, (scratch: string) => Command>> = {
  graft: (scratch) => train(scratch),
  'graft-cached': (scratch) => train(scratch),
  'graft-fp32': (scratch) => train(scratch, '--precision', 'fp32'),
  'python-fp32': () => peer('script.py', folder, assetPath('efficientnet-lite0-fp32.onnx')),
  'python-int8': () => peer('script.py', folder, assetPath('efficientnet-lite0-int8.onnx')),
  'spark-fp32': () => peer('spark_job.py', folder, assetPath('efficientnet-lite0-fp32.onnx')),
  'network-alone': () => [process.execPath, packagePath('dist/bench/network-alone.js'), String(images)],
};

const names = Object.keys(CONTENDERS).filter(
  (name) => name === 'graft' || (values.only?.split(',').includes(name) ?? true),
);
const results = new Map<string, Measurement[]>(names.map((name) => [name, []]));
for (let round = 1; round <= Number(values.rounds); round++) {
  await inScratch(async (scratch) => {
    for (const [name, runs] of results) {
      runs.push(await measure(CONTENDERS[name](scratch)));
      console.error(`Round ${round}, ${name}: ${runs[round - 1].seconds.toFixed(1)} s`);
    }
  });
}

const secondsOf = (runs: readonly Measurement[] = []): number => median(runs.map((run) => run.seconds));
const rows = [...results].map(([name, runs]) => [
  name,
  secondsOf(runs).toFixed(1),
  (secondsOf(runs) / secondsOf(results.get('graft'))).toFixed(2),
  byteSize(median(runs.map((run) => run.peakBytes))),
  runs[0].stdout ? median(runs.map((run) => (JSON.parse(run.stdout) as Evaluation).metrics.accuracy)).toFixed(3) : '',
]);
console.log(`${images} images on ${cpus().length} cores of ${cpus()[0].model}, medians of ${values.rounds}`);
console.log(table([['', 'Seconds', "Times Graft's", 'Peak memory', 'Accuracy'], ...rows], (column) => column > 0));
