import { packFingerprints } from '../audit/fingerprints.js';
import { findSubjectLeaks, findTrainedOnLeaks, findTwinLeaks } from '../audit/leakage.js';
import { measureLearningCurve } from '../audit/learning-curve.js';
import { describeTwinGroups, indexTwins, type TwinIndex, withTwinsGrouped } from '../audit/twins.js';
import { testFractionOf } from '../contracts/requests.js';
import { placesByGroup } from '../datasets/groups.js';
import { loadExamples } from '../examples/load-examples.js';
import { widened } from '../features/columns.js';
import { meansOfBlocks } from '../learning/matrix.js';
import { type Model, parseModel, requireWidth, serializeModel } from '../models/model.js';
import { ignoredByRun } from '../planning/ignored-options.js';
import { listExamples } from '../run/list-examples.js';
import { readPlan } from '../run/plan-file.js';
import type { Plan } from '../run/run.js';
import { RESULTS, type Run } from '../run/run.js';
import { saveScores } from '../run/score.js';
import { taskOf } from '../tasks/tasks.js';
import type { Examples } from '../training/examples.js';
import { fitHead } from '../training/fit.js';
import { chooseCandidate, type ModelSelection } from '../training/model-selection.js';
import { predictOutOfFold } from '../training/nested-folds.js';
import { scoreNetworks } from '../training/network-scores.js';
import { weighGroups } from '../training/network-weights.js';
import { driftFindings, summarizeTraining } from '../training/outliers.js';
import { splitExamples } from '../training/split-examples.js';
import { findResaved, pictureHashesOf } from '../training/trained-pictures.js';
import { withTrainingSet } from '../training/training-set.js';

/**
 * The step after featurizing. It fits a head on the training rows, or takes the saved one, and scores it on the test
 * rows.
 */
export async function fitAndScore(run: Run): Promise<void> {
  const plan = await readPlan(run.work);
  const { request } = plan;
  if (request.command === 'evaluate') {
    const model = parseModel(await run.work.read(RESULTS.model), RESULTS.model);
    return scoreSaved(run, plan, await loadExamples(run, plan, model), model);
  }
  const examples = await loadExamples(run, plan);
  const split = await splitExamples(examples, request);
  if (plan.images) await listExamples(run, examples, split);
  return fitNew({ run, plan, request, examples, split }, split.twins);
}

async function fitNew(selection: ModelSelection, twins?: TwinIndex): Promise<void> {
  const { run, plan, request, examples, split } = selection;
  const { labels, train, test, given } = split;
  const [task, { noun }] = [taskOf(examples), examples];
  const outOfFold = test.length === 0 ? await predictOutOfFold(selection) : undefined;
  const scored = outOfFold ? train.rows.slice(0, outOfFold.foldOf.length) : test;
  const { candidate, leaderboard } = await chooseCandidate(selection);

  const weighted = await weighGroups(examples, split, candidate.spec, request);
  const networkScores = await scoreNetworks(selection, candidate, weighted);
  const isPreset = plan.images && request.backbone === undefined && !plan.usesNetworksAsGiven;

  await withTrainingSet(examples, split, weighted, request, test, async (trainingSet) => {
    const { folded, extraFeatures: testFeatures, columns } = trainingSet;
    const { head, heldOut, ...fitted } = await fitHead(task, folded, candidate, request, run.notify);
    const training = { ...fitted.training, testFraction: given ? undefined : testFractionOf(request) };
    const recipe = examples.recipe ?? { features: weighted.spec };
    const summary =
      recipe.features && (await summarizeTraining(trainingSet, train.rows, recipe.features, weighted.weights));
    const model = {
      task: examples.task,
      labels,
      ...recipe,
      training,
      head,
      trainedOn: packFingerprints(train.rows),
      trainedPictures: await pictureHashesOf(examples, train.rows, weighted.spec),
      familiarity: summary?.familiarity,
    };
    const coefficients = head.coefficients.map((row) => (columns ? widened(row, columns) : row));
    await run.work.write(
      RESULTS.model,
      serializeModel({ ...model, head: { ...head, coefficients }, familiarity: summary?.stored }),
    );
    const features = meansOfBlocks(testFeatures, folded.views);
    const groups = placesByGroup(train.rows.slice(0, heldOut?.labels.length ?? 0));
    const scoredSplit = { train: train.rows, test: scored, noun, given, folds: outOfFold && train.ranges };
    await saveScores(run, model, {
      ...examples,
      data: request.data,
      trainCount: train.rows.length,
      test: scored,
      features,
      outOfFold,
      folds: heldOut && {
        heldOut,
        groups,
        curve: await measureLearningCurve(folded, training, heldOut, groups),
      },
      leaks: [...findSubjectLeaks(scoredSplit), ...(await findTwinLeaks(scoredSplit, twins))],
      findings: [
        ...examples.findings,
        ...ignoredByRun(plan, { split }),
        ...task.audit({ ...split, test: scored }, request, {
          noun,
          heldOut,
          isCrossValidated: outOfFold !== undefined,
        }),
        ...task.auditCopies(examples.rows, noun),
        ...(summary?.findings ?? []),
        ...(given ? driftFindings(model.familiarity, test, features) : []),
      ],
      leaderboard,
      preset: isPreset ? (request.preset ?? 'standard') : undefined,
      networkScores,
    });
  });
}

async function scoreSaved(run: Run, plan: Plan, examples: Examples, model: Model): Promise<void> {
  const { data } = plan.request;
  const task = taskOf(model);
  const { test: scorable, findings: unmatched } = task.scorable(model.labels, examples.rows);
  const test = plan.request.autoGroup
    ? await withTwinsGrouped(scorable, await indexTwins(examples, scorable))
    : scorable;
  const perView = await examples.featuresOf(test, model.features);
  const features = meansOfBlocks(perView, perView.rows / test.length);
  requireWidth(model, features.columns);
  const findings = [
    ...examples.findings,
    ...ignoredByRun(plan, { model }),
    ...describeTwinGroups(test, examples.noun),
    ...unmatched,
    ...task.auditCopies(examples.rows, examples.noun),
    ...driftFindings(model.familiarity, test, features),
  ];
  const leaks = findTrainedOnLeaks(model, test, examples.noun, await findResaved(examples, test, model));
  await saveScores(run, model, { ...examples, data, trainCount: 0, test, features, findings, leaks });
}
