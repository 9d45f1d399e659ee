import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { graft, readJsonFile, startGraft } from '../support/cli.js';
import { argumentsOf, labelAndRetrain, runStep, TUTORIAL_COMMANDS, tutorialProject } from '../support/tutorial.js';

test('the tutorial has no command that the tests do not run', () => {
  const summaryOf = (words: string[]) => (words[0] === 'cdk' ? words : words.slice(0, 2)).join(' ');
  expect(TUTORIAL_COMMANDS.map(summaryOf)).toEqual([
    ...['graft train', 'graft predict', 'graft review', 'graft export'],
    ...['graft train', 'graft train', 'graft versions', 'graft rollback'],
    // The set-up of the tests on LocalStack runs these.
    ...['cdk bootstrap', 'cdk deploy -c env=dev'],
    // test/aws/tutorial.test.ts runs these.
    ...['graft train', 'graft publish'],
  ]);
});

test("the tutorial's commands go from a folder of photos to a corrected model in a web page, and on to a second model", async () => {
  const project = await tutorialProject();
  expect(await runStep(project, argumentsOf('train'))).toMatch(/^Report: runs.clothes.report\.html$/m);
  expect(await runStep(project, argumentsOf('predict'))).toMatch(
    /^prediction +probability +origin\n(\w+ +[\d.]+% +new-photos.*\n){5}$/,
  );

  const review = await startGraft([...argumentsOf('review'), '--no-open'], project);
  expect((await fetch(review.url)).status).toBe(200);
  review.child.kill('SIGINT');
  expect(await review.ended).toEqual([0, null]);
  await labelAndRetrain(project);
  const live = () => readJsonFile(join(project, 'runs/clothes/evaluation.json'));
  const reviewed = live();
  expect(reviewed.counts).toEqual({ train: 20 + 5, test: 5, skipped: 0 });

  expect(await runStep(project, argumentsOf('export'))).toMatch(
    new RegExp(`^Wrote site .* version ${reviewed.version}`),
  );
  expect(['index.html', 'model.onnx'].filter((name) => !existsSync(join(project, 'site', name)))).toEqual([]);

  renameSync(join(project, 'shoes'), join(project, 'photos/shoes'));
  expect(await runStep(project, argumentsOf('train'))).toContain(
    `No clear difference from version ${reviewed.version}`,
  );
  const grown = live();
  expect(grown.counts).toEqual({ train: 25 + 4, test: 5 + 1, skipped: 0 });

  renameSync(join(project, 'photos/skirt'), join(project, 'skirt'));
  const { code, stderr } = await graft(argumentsOf('train'), { cwd: project });
  expect([code, stderr, live().version]).toEqual([3, expect.stringContaining('It lacks "skirt"'), grown.version]);
  expect(await runStep(project, argumentsOf('versions'))).toMatch(new RegExp(`${grown.version}.*live.*\n.*held back`));
  expect(await runStep(project, argumentsOf('rollback'))).toBe(
    `Version ${reviewed.version} of runs/clothes is now live.\n`,
  );
  expect(live().version).toBe(reviewed.version);
});
