import { countClasses, matchClasses, requireTrainable } from '../../datasets/classes.js';
import type { Finding } from '../../datasets/dataset.js';
import { type Split, stratifiedFolds, stratifiedSplit } from '../../datasets/split.js';
import { rowsOf } from '../../learning/matrix.js';
import { readJson } from '../../storage/store.js';
import { quoted } from '../../wording.js';
import { parseModel, serializeModel } from '../model.js';
import type { Request } from '../options.js';
import { type Plan, RESULTS, type Run, WORK } from '../run.js';
import { type Examples, loadExamples, type Row } from './examples.js';
import { fitHead } from './fit.js';
import { classIndices, saveScores } from './score.js';

// Each of three folds is then large enough to rank strengths, at half the cost of five.
const MIN_ROWS_FOR_THREE_FOLDS = 2000;

/** Reduces the features: fits a head on the training rows, or takes the saved one, and scores it on the test rows. */
export async function train(run: Run): Promise<void> {
  const plan = await readJson<Plan>(run.work, WORK.plan);
  const examples = await loadExamples(run, plan);
  if (plan.request.command === 'train') await fitAndScore(run, plan, plan.request, examples);
  else await scoreSaved(run, plan, examples);
}

async function fitAndScore(run: Run, plan: Plan, request: Request<'train'>, examples: Examples): Promise<void> {
  requireTrainable(examples.rows, request.data, examples.skipped.length > 0 ? 'readable image' : 'image');
  const given = examples.rows.some((row) => row.side !== undefined);
  const split = given
    ? splitAsGiven(examples.rows)
    : stratifiedSplit(examples.rows, request.testFraction, request.seed);
  const labels = countClasses(split.train).map(({ label }) => label);
  const { test, findings } = matchClasses(labels, split.test);
  const folds = stratifiedFolds(split.train, split.train.length < MIN_ROWS_FOR_THREE_FOLDS ? 5 : 3, request.seed);

  const features = await examples.featuresOf([...folds.rows, ...test]);
  const rows = {
    features: rowsOf(features, 0, folds.rows.length),
    labels: classIndices(labels, folds.rows),
    classes: labels.length,
  };
  const { head, training } = await fitHead(rows, folds.ranges, request, run.notify);
  const model = {
    labels,
    features: plan.spec,
    training: { ...training, testFraction: given ? undefined : request.testFraction },
    head,
  };
  await run.work.write(RESULTS.model, serializeModel(model));
  await saveScores(run, model, {
    ...examples,
    data: request.data,
    trainCount: folds.rows.length,
    test,
    features: rowsOf(features, folds.rows.length, features.rows),
    findings: [...examples.findings, ...singleImageFindings(examples.rows), ...findings],
  });
}

async function scoreSaved(run: Run, plan: Plan, examples: Examples): Promise<void> {
  const model = parseModel(await run.work.read(RESULTS.model), RESULTS.model);
  const { test, findings } = matchClasses(model.labels, examples.rows);
  const features = await examples.featuresOf(test);
  await saveScores(run, model, {
    ...examples,
    data: plan.request.data,
    trainCount: 0,
    test,
    features,
    findings: [...examples.findings, ...findings],
  });
}

function splitAsGiven(rows: readonly Row[]): Split<Row> {
  return { train: rows.filter((row) => row.side !== 'test'), test: rows.filter((row) => row.side === 'test') };
}

function singleImageFindings(rows: readonly Row[]): Finding[] {
  const single = countClasses(rows).flatMap(({ label, count }) => (count === 1 ? label : []));
  if (single.length === 0) return [];
  const message = `Class ${quoted(single)} has only one image, too few to both train and test on. Add more.`;
  return [
    {
      kind: 'small-class',
      message,
      origins: rows.filter((row) => single.includes(row.label)).map((row) => row.origin),
    },
  ];
}
