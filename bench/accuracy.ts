/** `npm run bench:accuracy -- <folder> [train flags]`: mean test accuracy over seeds 1 to 5. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../layers/assets.js';
import type { Evaluation } from '../layers/index.js';
import { sum } from '../layers/learning/matrix.js';

const SEEDS: readonly number[] = [1, 2, 3, 4, 5];

const scratch = mkdtempSync(join(tmpdir(), 'graft-bench-'));
try {
  const accuracies = SEEDS.map((seed) => {
    const flags = [
      '--seed',
      String(seed),
      '--out',
      join(scratch, 'run'),
      '--cache-dir',
      join(scratch, 'cache'),
      '--json',
    ];
    const output = execFileSync(
      process.execPath,
      [packagePath('dist/cli/bin.cjs'), 'train', ...process.argv.slice(2), ...flags],
      { stdio: 'pipe' },
    );
    return (JSON.parse(output.toString()) as Evaluation).metrics.accuracy;
  });
  console.log(
    `${(sum(accuracies) / SEEDS.length).toFixed(4)} (${accuracies.map((each) => each.toFixed(3)).join(', ')})`,
  );
} finally {
  rmSync(scratch, { recursive: true });
}
