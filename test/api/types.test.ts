import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { scratchFolder } from '../support/scratch.js';

const PROGRAM = `
import { explain, featurize, type Finding, loadModel, type PredictionResult, type PredictionRow, type PredictOptions, predict, type SavedRows, train } from ${JSON.stringify(packagePath('dist/layers/index.js'))};

type Same<A, B> = [A, B] extends [B, A] ? true : false;
declare const maybe: string | undefined;
const options = { model: 'run', data: 'images' };

const rows = predict(options);
const saved = predict({ ...options, out: 'labels.csv' });
const either = predict({ ...options, out: maybe });
const optional = predict(options as typeof options & { out?: string });
type Either = Promise<SavedRows> | AsyncIterable<PredictionResult>;
true satisfies Same<typeof rows, AsyncIterable<PredictionResult>>;
true satisfies Same<typeof saved, Promise<SavedRows>>;
true satisfies Same<typeof either, Either>;
true satisfies Same<typeof optional, Either>;

true satisfies Same<Awaited<ReturnType<typeof train>>['out'], string>;

// Programs that name the row's and the options' types, and read a field with no check.
rows satisfies AsyncIterable<PredictionRow>;
interface Tagged extends PredictionRow { tag: string }
({ origin: 'a', tag: 'b' }) satisfies Tagged;
({ model: 'run', data: ['a.jpg', new Uint8Array()] }) satisfies PredictOptions;
for await (const { prediction, probability, error } of rows) [prediction?.length, probability?.cat, error === 'no such file'];

for await (const row of featurize({ data: ['a.jpg', new Uint8Array()] })) {
  // @ts-expect-error
  row.features.length;
  if (row.error) row.error satisfies string;
  else row.features satisfies Float32Array;
  if (row.error === undefined) row.features satisfies Float32Array;
}
for await (const { error, heatMaps } of explain(options)) if (!error) heatMaps.length;

await using model = await loadModel('run', { topK: 3 });
const row = await model.predict(new Uint8Array());
if (!row.error && row.predictions === undefined) row.prediction satisfies string | null;
// @ts-expect-error
if (row.predictions === undefined) row.prediction satisfies string | null;

'leakage' satisfies Finding['kind'];
// @ts-expect-error
'leekage' satisfies Finding['kind'];
`;

test("the declarations type predict's result by its out, a row by its error, and a finding's kind as a union", () => {
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023'.split(' ');
  const cwd = scratchFolder({ 'program.mts': PROGRAM });
  const result = spawnSync(packagePath('node_modules/.bin/tsc'), [...flags, 'program.mts'], { cwd, encoding: 'utf8' });
  expect(result).toMatchObject({ stdout: '', status: 0 });
});
