/**
 * `npm run bench -- presets <folder> [seeds]`: the test error of `best`, of the smaller presets that it holds, and of each
 * of its networks alone, on the same features and splits.
 */
import { mean } from '../layers/collections.js';
import type { FeatureSpec } from '../layers/networks/spec.js';
import { taskOf } from '../layers/tasks/tasks.js';
import { fit } from '../layers/training/fit.js';
import { predictRows } from '../layers/training/predict-rows.js';
import { splitExamples } from '../layers/training/split-examples.js';
import { percent } from '../layers/wording.js';
import { withLoadedTraining } from './loaded.js';

const [data, seeds = '5'] = process.argv.slice(2);
await withLoadedTraining({ data, preset: 'best' }, async ({ examples, recipe: planned, context }) => {
  const [all] = planned.features;
  const specs: Record<string, FeatureSpec> = {
    standard: all.slice(0, -2),
    better: all.slice(0, -1),
    best: all,
    ...Object.fromEntries(all.slice(-2).map((network) => [network.backbone, [network]])),
  };
  const errors = new Map(Object.keys(specs).map((name): [string, number[]] => [name, []]));
  for (let seed = 1; seed <= Number(seeds); seed++) {
    const { labels, train, test } = await splitExamples({ ...planned, seed }, examples, data);
    for (const [name, spec] of Object.entries(specs)) {
      const recipe = { ...planned, seed, features: [spec] };
      const { model } = await fit(recipe, { labels, train, source: examples }, { ...context, isThrowaway: true });
      const { probabilities } = await predictRows(model, examples, test);
      errors.get(name)?.push(1 - taskOf(model).assess({ ...model, rows: test, probabilities }).scores.metrics.accuracy);
    }
  }
  console.log(`${data}: ${[...errors].map(([name, each]) => `${name} ${percent(mean(each))}`).join(', ')}`);
});
