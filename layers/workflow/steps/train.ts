import { classFindings, countClasses, matchClasses, requireTrainable } from '../../datasets/classes.js';
import { type Grouped, type Split, stratifiedFolds, stratifiedSplit } from '../../datasets/split.js';
import { rowsOf } from '../../learning/matrix.js';
import { readJson } from '../../storage/store.js';
import { type Model, parseModel, requireWidth, serializeModel } from '../model.js';
import type { Request } from '../options.js';
import { type Plan, RESULTS, type Run, WORK } from '../run.js';
import { requireMostlyReadable } from './discover.js';
import { type Examples, loadImageExamples } from './examples.js';
import { fitHead } from './fit.js';
import { classIndices, saveScores } from './score.js';

// Each of three folds is then large enough to rank strengths, at half the cost of five.
const MIN_ROWS_FOR_THREE_FOLDS = 2000;

/** Reduces the features: fits a head on the training rows, or takes the saved one, and scores it on the test rows. */
export async function train(run: Run): Promise<void> {
  const { request, images } = await readJson<Plan>(run.work, WORK.plan);
  const model =
    request.command === 'evaluate' ? parseModel(await run.work.read(RESULTS.model), RESULTS.model) : undefined;
  const examples: Examples = images
    ? await loadImageExamples(run, images)
    : await (await import('./table-examples.js')).loadTableExamples(request, run.notify, model);
  requireMostlyReadable(examples.rows.length, examples.skipped, request);
  if (request.command === 'train') await fitAndScore(run, request, examples);
  else await scoreSaved(run, request, examples, model as Model);
}

async function fitAndScore(run: Run, request: Request<'train'>, examples: Examples): Promise<void> {
  requireTrainable(
    examples.rows,
    request.data,
    examples.skipped.length > 0 ? `readable ${examples.noun}` : examples.noun,
  );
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
    ...examples.recipe,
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
    findings: [...examples.findings, ...classFindings(split.train, test, examples.noun), ...findings],
  });
}

async function scoreSaved(run: Run, { data }: Request<'evaluate'>, examples: Examples, model: Model): Promise<void> {
  const { test, findings } = matchClasses(model.labels, examples.rows);
  const features = await examples.featuresOf(test);
  requireWidth(model, features.columns);
  await saveScores(run, model, {
    ...examples,
    data,
    trainCount: 0,
    test,
    features,
    findings: [...examples.findings, ...findings],
  });
}

function splitAsGiven(rows: readonly Grouped[]): Split<Grouped> {
  return { train: rows.filter((row) => row.side !== 'test'), test: rows.filter((row) => row.side === 'test') };
}
