/** `npm run bench -- <folder>`: whole training runs of Graft and its peers. */
import { join } from 'node:path';
import { assetPath, packagePath } from '../layers/assets.js';
import { contest, folder, images } from './contest.js';
import { type Command, graft, peer } from './measure.js';

const [INT8, FP32] = ['int8', 'fp32'].map((precision) => assetPath(`efficientnet-lite0-features-${precision}.onnx`));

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

// Each round has its own scratch folder, so only "graft-cached" finds its features in the cache.
await contest({
  graft: (scratch) => train(scratch),
  'graft-cached': (scratch) => train(scratch),
  'graft-fp32': (scratch) => train(scratch, '--precision', 'fp32'),
  'python-fp32': () => peer('script.py', folder, FP32),
  'python-int8': () => peer('script.py', folder, INT8),
  'spark-fp32': () => peer('spark_job.py', folder, FP32),
  'network-alone': () => [process.execPath, packagePath('dist/bench/network-alone.js'), String(images)],
});
