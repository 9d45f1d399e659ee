/** `npm run bench -- accuracy <folder> [train flags]`: mean test accuracy and log loss over seeds 1 to 10, or to `SEEDS`. */
import { join } from 'node:path';
import { sum } from '../layers/collections.js';
import type { Evaluation } from '../layers/index.js';
import { graft, inScratch, measure } from './measure.js';

await inScratch(async (scratch) => {
  const runs: Evaluation['metrics'][] = [];
  for (let seed = 1; seed <= Number(process.env.SEEDS ?? 10); seed++) {
    const flags = [
      '--seed',
      String(seed),
      '--out',
      // A second version in one folder would keep the first one's split.
      join(scratch, `run-${seed}`),
      '--cache-dir',
      join(scratch, 'cache'),
      '--json',
    ];
    const { stdout } = await measure(graft('train', ...process.argv.slice(2), ...flags));
    runs.push((JSON.parse(stdout) as Evaluation).metrics);
  }
  for (const metric of ['accuracy', 'logLoss', 'meanAveragePrecision', 'microF1'] as const) {
    const values = runs.flatMap((metrics) => metrics[metric] ?? []);
    if (values.length === 0) continue;
    console.log(
      `${metric} ${(sum(values) / values.length).toFixed(4)} (${values.map((each) => each.toFixed(3)).join(', ')})`,
    );
  }
});
