/** `npm run bench -- accuracy <folder> [train flags]`: mean test accuracy over seeds 1 to 5. */
import { join } from 'node:path';
import type { Evaluation } from '../layers/index.js';
import { sum } from '../layers/learning/matrix.js';
import { graft, inScratch, measure } from './measure.js';

await inScratch(async (scratch) => {
  const accuracies: number[] = [];
  for (const seed of ['1', '2', '3', '4', '5']) {
    const flags = ['--seed', seed, '--out', join(scratch, 'run'), '--cache-dir', join(scratch, 'cache'), '--json'];
    const { stdout } = await measure(graft('train', ...process.argv.slice(2), ...flags));
    accuracies.push((JSON.parse(stdout) as Evaluation).metrics.accuracy);
  }
  console.log(
    `${(sum(accuracies) / accuracies.length).toFixed(4)} (${accuracies.map((each) => each.toFixed(3)).join(', ')})`,
  );
});
