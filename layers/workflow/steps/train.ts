import { classFindings, matchClasses } from '../../datasets/classes.js';
import { learningCurve } from '../../learning/audit/learning-curve.js';
import { meansOfRuns } from '../../learning/matrix.js';
import { packFingerprints } from '../fingerprints.js';
import { type Model, parseModel, requireWidth, serializeModel } from '../model.js';
import type { Request } from '../options.js';
import { RESULTS, type Run } from '../run.js';
import { divide, withFolds } from '../tuning/division.js';
import { copyFindings, imbalanceFindings, suspectFindings } from './audit.js';
import { type Examples, loadExamples } from './examples.js';
import { fitHead } from './fit.js';
import { subjectLeaks, trainedOnLeaks, twinLeaks } from './leakage.js';
import { readPlan } from './plan-file.js';
import { saveScores } from './score.js';
import { type Contest, pickWinner } from './tune.js';

/** Reduces the features: fits a head on the training rows, or takes the saved one, and scores it on the test rows. */
export async function train(run: Run): Promise<void> {
  const plan = await readPlan(run.work);
  const { request } = plan;
  if (request.command === 'evaluate') {
    const model = parseModel(await run.work.read(RESULTS.model), RESULTS.model);
    return scoreSaved(run, request, await loadExamples(run, plan, model), model);
  }
  const examples = await loadExamples(run, plan);
  return fitAndScore({ run, plan, request, examples, division: divide(examples, request) });
}

async function fitAndScore(contest: Contest): Promise<void> {
  const { run, plan, request, examples, division } = contest;
  const { labels, train, test, given } = division;
  const { candidates = [] } = plan;
  const tuned = candidates.length > 1 ? await pickWinner(contest) : undefined;
  const candidate = tuned
    ? { ...tuned.winner, regParam: tuned.result.regParam, trials: tuned.result.trials }
    : candidates[0];

  await withFolds(examples, division, candidate, request, test, async (folded, testFeatures) => {
    const { head, heldOut, ...fitted } = await fitHead(folded, candidate, request, run.notify);
    const training = { ...fitted.training, testFraction: given ? undefined : request.testFraction };
    const model = {
      labels,
      ...(examples.recipe ?? { features: candidate.spec }),
      training,
      head,
      trainedOn: packFingerprints(train.rows),
    };
    await run.work.write(RESULTS.model, serializeModel(model));
    const audit = [
      ...copyFindings(examples.rows, examples.noun),
      ...(heldOut ? suspectFindings(heldOut, train.rows, labels) : []),
    ];
    const features = meansOfRuns(testFeatures, folded.views);
    const sides = { train: train.rows, test, noun: examples.noun, given };
    await saveScores(run, model, {
      ...examples,
      data: request.data,
      trainCount: train.rows.length,
      test,
      features,
      heldOut,
      leaks: [...subjectLeaks(sides), ...(await twinLeaks(sides, folded, features))],
      findings: [
        ...examples.findings,
        ...classFindings(train.rows, test, examples.noun),
        ...division.findings,
        ...(request.classWeight ? [] : imbalanceFindings(train.rows, examples.noun)),
        ...audit,
      ],
      leaderboard: tuned?.leaderboard,
      learningCurve: heldOut && (await learningCurve(folded, training, heldOut, examples.noun)),
    });
  });
}

async function scoreSaved(run: Run, { data }: Request<'evaluate'>, examples: Examples, model: Model): Promise<void> {
  const { test, findings: unmatched } = matchClasses(model.labels, examples.rows);
  const perView = await examples.featuresOf(test, model.features);
  const features = meansOfRuns(perView, perView.rows / test.length);
  requireWidth(model, features.columns);
  const findings = [...examples.findings, ...unmatched, ...copyFindings(examples.rows, examples.noun)];
  const leaks = trainedOnLeaks(model, test, examples.noun);
  await saveScores(run, model, { ...examples, data, trainCount: 0, test, features, findings, leaks });
}
