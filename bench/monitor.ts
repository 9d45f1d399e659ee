/** `npm run bench -- monitor <run> <folder> [rounds]`: the time and memory of `monitor`, against those of `predict`. */
import { join } from 'node:path';
import { byteSize, duration } from '../layers/wording.js';
import { graft, inScratch, type Measurement, measure, median } from './measure.js';

const [run, folder, rounds = '1'] = process.argv.slice(2);
const measurements: Record<'predict' | 'monitor', Measurement[]> = { predict: [], monitor: [] };

// They take turns, so that a change in the machine's load falls on both.
for (let round = 0; round < Number(rounds); round++)
  await inScratch(async (scratch) => {
    measurements.predict.push(await measure(graft('predict', run, folder, '--out', join(scratch, 'rows.csv'))));
    measurements.monitor.push(await measure(graft('monitor', run, folder, '--out', join(scratch, 'monitor'))));
  });

const findSeconds = (each: readonly Measurement[]): number => median(each.map(({ seconds }) => seconds));
for (const [command, each] of Object.entries(measurements)) {
  const peak = Math.max(...each.map(({ peakBytes }) => peakBytes));
  console.log(`${command}: ${duration(findSeconds(each))}, at most ${byteSize(peak)}`);
}
const ratio = findSeconds(measurements.monitor) / findSeconds(measurements.predict);
console.log(`monitor takes ${ratio.toFixed(2)} times as long as predict`);
