import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { graft, jsonLines, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { REFUSALS } from '../support/refusals.js';
import { scratchFolder } from '../support/scratch.js';

const flagsOf = (options: object) =>
  Object.entries(options).map(
    ([name, value]) => `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}=${value}`,
  );

test('demo trains on real digits, with progress on standard error and scores on standard output', async () => {
  const cwd = scratchFolder();
  const { code, stdout, stderr } = await graft(['demo'], { cwd });
  const { metrics, counts } = readJsonFile(join(cwd, 'runs/digits/evaluation.json'));
  expect([code, counts]).toEqual([0, { train: 400, test: 100, skipped: 0 }]);
  expect(metrics.accuracy).toBeGreaterThan(0.9);
  expect(stderr).toMatch(/Found 10 classes: 0 \(50\).*Featurizing 500\/500 images {2}[\d,]+\/s/s);
  expect(stdout).toMatch(
    new RegExp(
      `Accuracy +${(metrics.accuracy * 100).toFixed(1)}%.*Class +Precision.*Report: runs.digits.report.html`,
      's',
    ),
  );
});

test('train, predict and evaluate print JSON', async () => {
  const [data, cwd] = [await digitFolder(['a', 'b', 'c'], 6), scratchFolder()];
  const trained = await graft(['train', data, '--out', 'run', '--size', '64', '--json'], { cwd });
  expect(JSON.parse(trained.stdout)).toEqual(readJsonFile(join(cwd, 'run/evaluation.json')));

  const [row, ...others] = jsonLines(
    (await graft(['predict', 'run', join(data, 'b/0.png'), '--json', '--top-k', '2'], { cwd })).stdout,
  );
  expect(others).toEqual([]);
  expect(row).toMatchObject({
    origin: join(data, 'b/0.png'),
    prediction: 'b',
    top: [{ class: 'b', probability: row.probability.b }, {}],
  });
  expect((await graft(['predict', 'run', join(data, 'b')], { cwd })).stdout).toMatch(
    /^prediction +probability +origin\n([abc] +[\d.]+% .*\n){6}$/,
  );

  const evaluated = await graft(['evaluate', 'run', data, '--out', 'scored', '--json'], { cwd });
  expect(JSON.parse(evaluated.stdout).counts.test).toBe(18);
  expect(existsSync(join(cwd, 'scored/report.html'))).toBe(true);
});

describe('bad input exits with 2 and names the cause', async () => {
  test.each([
    ...REFUSALS,
    {
      name: 'text for a number',
      files: {},
      options: { seed: 'abc' },
      cause: /--seed is "abc"\. It must be a whole number/,
    },
    { name: 'an unknown flag', files: {}, options: { regParm: 1 }, cause: /unknown option.*Did you mean --reg-param/s },
    {
      name: 'an unknown backbone',
      files: await digitFiles(['a', 'b'], 2),
      options: { backbone: 'alexnet' },
      cause: /no backbone named "alexnet"/,
    },
  ])('$name', async ({ files, options, cause }) => {
    const data = files ? scratchFolder(files) : join(scratchFolder(), 'absent');
    const { code, stdout, stderr } = await graft(['train', data, ...flagsOf(options)]);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(cause);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});
