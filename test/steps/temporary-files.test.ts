import { readdirSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { stepHandler } from '../../layers/aws/functions/step-handler.js';
import { clearTemporaryFiles } from '../../layers/aws/functions/temporary-files.js';
import { scratchFolder } from '../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

/** A temporary folder as a call that timed out left it. Gives a view of its files. */
function leftBehind(functionName: string) {
  const names = ['graft-table-1/0.parquet', 'graft-networks/md5-a/a.onnx', 'graft-networks/md5-b/b.onnx', 'other.txt'];
  const folder = scratchFolder(Object.fromEntries(names.map((name) => [name, 'x'])));
  for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, folder);
  vi.stubEnv('AWS_LAMBDA_FUNCTION_NAME', functionName);
  vi.stubEnv('GRAFT_BUCKET', 'bucket');
  return () =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .flatMap((name) => /\w+\.\w+$/.exec(name) ?? [])
      .sort();
}

test("a step clears its function's temporary folder, but keeps the networks of the same run", async () => {
  const handler = stepHandler(async () => {});
  const first = leftBehind('featurize');
  await handler({ runId: 'one' });
  expect(first()).toEqual(['other.txt']);
  const second = leftBehind('featurize');
  await handler({ runId: 'one' });
  expect(second()).toEqual(['a.onnx', 'b.onnx', 'other.txt']);
  await handler({ runId: 'two' });
  expect(second()).toEqual(['other.txt']);
});

test('networks that are in use stay', async () => {
  const files = leftBehind('predict');
  await clearTemporaryFiles(['md5:b']);
  expect(files()).toEqual(['b.onnx', 'other.txt']);
});

test('outside Lambda nothing is removed', async () => {
  const files = leftBehind('');
  await clearTemporaryFiles([]);
  expect(files()).toHaveLength(4);
});
