import { driftFindings } from '../audit/drift.js';
import { findSubjectLeaks, findTrainedOnLeaks, findTwinLeaks } from '../audit/leakage.js';
import { describeTwinGroups, indexTwins, withTwinsGrouped } from '../audit/twins.js';
import { recordTestSet } from '../comparison/baseline.js';
import { placesByGroup } from '../datasets/groups.js';
import { loadExamples, loadRival, loadTraining } from '../examples/load-examples.js';
import { parseModel, serializeModel } from '../models/model.js';
import { ignoredByRun } from '../planning/ignored-options.js';
import { listExamples } from '../run/list-examples.js';
import { readPlan } from '../run/plan-file.js';
import { type Plan, RESULTS, type Run } from '../run/run.js';
import { saveScores } from '../run/score.js';
import { taskOf } from '../tasks/tasks.js';
import { fit } from '../training/fit.js';
import { predictOutOfFold } from '../training/nested-folds.js';
import { predictRows, recogniseTrained } from '../training/predict-rows.js';
import { buildReference, listHeldOut } from '../training/reference.js';

/**
 * The step after featurizing. It fits a head on the training rows, or takes the saved one, and scores it on the test
 * rows.
 */
export async function fitAndScore(run: Run): Promise<void> {
  const plan = await readPlan(run.work);
  return plan.recipe ? fitNew(run, plan) : scoreSaved(run, plan);
}

async function fitNew(run: Run, plan: Plan): Promise<void> {
  const { recipe, examples, split, rows, context, rival } = await loadTraining(run, plan);
  const { train, given } = split;
  const { noun } = examples;
  const task = taskOf(recipe);
  if (plan.images) await listExamples(run, task, examples.rows, split);
  const outOfFold = split.test.length === 0 ? await predictOutOfFold(recipe, rows, context) : undefined;
  const { model: trained, heldOut, findings, ...fitted } = await fit(recipe, rows, context);
  const test = outOfFold ? train.rows.slice(0, outOfFold.foldOf.length) : split.test;
  const predicted = outOfFold ? undefined : await predictRows(trained, examples, test);
  const reference = await buildReference(trained, examples, [
    ...listHeldOut(split.test, predicted?.probabilities, true),
    ...listHeldOut(train.rows, heldOut?.probabilities, false),
  ]);
  const model = { ...trained, ...recordTestSet(split.test), reference };
  await run.work.write(RESULTS.model, serializeModel(model));

  const scoredSplit = { train: train.rows, test, noun, given, folds: outOfFold && train.ranges };
  await saveScores(run, model, {
    ...examples,
    ...fitted,
    data: plan.request.data,
    recipe,
    rival,
    trainCount: train.rows.length,
    test,
    predicted: outOfFold ?? (predicted as NonNullable<typeof predicted>),
    folds: predicted && heldOut && { heldOut, groups: placesByGroup(train.rows.slice(0, heldOut.labels.length)) },
    leaks: [...findSubjectLeaks(scoredSplit), ...(await findTwinLeaks(scoredSplit, split.twins))],
    findings: [
      ...examples.findings,
      ...ignoredByRun(plan, { split, rival }),
      ...task.audit({ ...split, test }, recipe, { noun, heldOut, isCrossValidated: outOfFold !== undefined }),
      ...task.auditCopies(examples.rows, noun),
      ...findings,
      ...(given && predicted ? driftFindings(model.familiarity, test, predicted.features) : []),
    ],
  });
}

async function scoreSaved(run: Run, plan: Plan): Promise<void> {
  const { data, autoGroup } = plan.request;
  const model = parseModel(await run.work.read(RESULTS.model), RESULTS.model);
  const examples = await loadExamples(run, plan, model);
  const { noun } = examples;
  const task = taskOf(model);
  const { test: scorable, findings: unmatched } = task.scorable(model.labels, examples.rows);
  const test = autoGroup ? await withTwinsGrouped(scorable, await indexTwins(examples, scorable)) : scorable;
  const predicted = await predictRows(model, examples, test);
  await saveScores(run, model, {
    ...examples,
    data,
    rival: await loadRival(run, examples),
    trainCount: 0,
    test,
    predicted,
    leaks: findTrainedOnLeaks(await recogniseTrained(model, examples, test), noun),
    findings: [
      ...examples.findings,
      ...ignoredByRun(plan, { model }),
      ...describeTwinGroups(test, noun),
      ...unmatched,
      ...task.auditCopies(examples.rows, noun),
      ...driftFindings(model.familiarity, test, predicted.features),
    ],
  });
}
