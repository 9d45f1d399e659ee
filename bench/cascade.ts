/**
 * `npm run bench -- cascade <folder> [seeds]`: what `--preset best --cascade` loses against the plain model, and how many
 * images it passes on, over random splits. `predict` times the two.
 */
import { mean } from '../layers/collections.js';
import type { Model } from '../layers/models/model.js';
import { taskOf } from '../layers/tasks/tasks.js';
import { fit } from '../layers/training/fit.js';
import { predictRows } from '../layers/training/predict-rows.js';
import { splitExamples } from '../layers/training/split-examples.js';
import { withLoadedTraining } from './loaded.js';

const [data, seeds = '10'] = process.argv.slice(2);
const results: Record<string, number>[] = [];
await withLoadedTraining({ data, preset: process.env.PRESET ?? 'best', cascade: true }, async (loaded) => {
  const { examples, context } = loaded;
  for (let seed = 1; seed <= Number(seeds); seed++) {
    const recipe = { ...loaded.recipe, seed };
    const { labels, train, test } = await splitExamples(recipe, examples, data);
    const { model } = await fit(recipe, { labels, train, source: examples }, { ...context, isThrowaway: true });
    const score = async (each: Model): Promise<{ error: number; logLoss: number; passedOn: number }> => {
      const { probabilities, passedOn } = await predictRows(each, examples, test);
      const { accuracy, logLoss } = taskOf(each).assess({ ...each, rows: test, probabilities }).scores.metrics;
      return { error: 100 * (1 - accuracy), logLoss, passedOn: each.cascade ? (100 * passedOn) / test.length : 100 };
    };
    const plain = await score({ ...model, cascade: undefined });
    results.push({ plainError: plain.error, plainLogLoss: plain.logLoss, ...(await score(model)) });
  }
});
const means = Object.keys(results[0]).map((name) => `${name} ${mean(results.map((each) => each[name])).toFixed(3)}`);
console.log(`${data}: ${means.join(', ')}`);
