/** `npm run bench -- drift-cost <run> <images>`: what the check for drift adds to the whole process of `predict`. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MODEL_FILE } from '../layers/models/model.js';
import { percent } from '../layers/wording.js';
import { graft, inScratch, measure, median } from './measure.js';

const ROUNDS = 5;

const [run, images]: string[] = process.argv.slice(2);
const model: { reference?: unknown } = JSON.parse(readFileSync(join(run, MODEL_FILE), 'utf8'));
if (!model.reference) throw new Error(`${run} has no reference. Train it again, on 30 images or more.`);

await inScratch(async (folder) => {
  const variants = [model, { ...model, reference: undefined }].map((content, at) => {
    const path = join(folder, `${at}.json`);
    writeFileSync(path, JSON.stringify(content));
    return { command: graft('predict', path, images, '--out', join(folder, `${at}.csv`)), seconds: [] as number[] };
  });
  // This fills the disk's cache. The order then alternates, so that neither gains from going second.
  await measure(variants[0].command);
  for (let round = 0; round < ROUNDS; round++)
    for (const { command, seconds } of round % 2 ? variants.toReversed() : variants)
      seconds.push((await measure(command)).seconds);
  const [checked, unchecked] = variants.map(({ seconds }) => median(seconds));
  console.log(
    `With the reference ${checked.toFixed(2)} s, and without ${unchecked.toFixed(2)} s (medians of ${ROUNDS}): ${percent(checked / unchecked - 1)} more.`,
  );
});
