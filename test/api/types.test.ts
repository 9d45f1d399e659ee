import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { scratchFolder } from '../support/scratch.js';

const PROGRAM = `
import { type Finding, type PredictionRow, predict, type SavedRows, train } from ${JSON.stringify(packagePath('dist/layers/index.js'))};

type Same<A, B> = [A, B] extends [B, A] ? true : false;
declare const maybe: string | undefined;
const options = { model: 'run', data: 'images' };

const rows = predict(options);
const saved = predict({ ...options, out: 'labels.csv' });
const either = predict({ ...options, out: maybe });
const optional = predict(options as typeof options & { out?: string });
type Either = Promise<SavedRows> | AsyncIterable<PredictionRow>;
true satisfies Same<typeof rows, AsyncIterable<PredictionRow>>;
true satisfies Same<typeof saved, Promise<SavedRows>>;
true satisfies Same<typeof either, Either>;
true satisfies Same<typeof optional, Either>;

true satisfies Same<Awaited<ReturnType<typeof train>>['out'], string>;

'leakage' satisfies Finding['kind'];
// @ts-expect-error
'leekage' satisfies Finding['kind'];
`;

test("the declarations type predict's result by its out, and a finding's kind as a union", () => {
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023'.split(' ');
  const cwd = scratchFolder({ 'program.mts': PROGRAM });
  const result = spawnSync(packagePath('node_modules/.bin/tsc'), [...flags, 'program.mts'], { cwd, encoding: 'utf8' });
  expect(result).toMatchObject({ stdout: '', status: 0 });
});
