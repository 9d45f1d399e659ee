/** `npm run bench -- one <model> <image>`: the time to predict one image, from the command line and in a warm process. */
import { predict } from '../layers/index.js';
import { graft, measure, median } from './measure.js';

const ROUNDS = 15;
const [model, data] = process.argv.slice(2);

const times: Record<string, number[]> = { 'bare Node': [], 'graft predict': [], 'predict() again': [] };
for (let round = 0; round < ROUNDS; round++) {
  times['bare Node'].push((await measure([process.execPath, '-e', '0'])).seconds * 1000);
  times['graft predict'].push((await measure(graft('predict', model, data))).seconds * 1000);
  const started = performance.now();
  for await (const { error } of predict({ model, data })) if (error) throw new Error(error);
  times['predict() again'].push(performance.now() - started);
}
for (const [name, each] of Object.entries(times)) console.log(`${name}: ${median(each).toFixed(0)} ms`);
