/**
 * `npm run bench -- predict <folder> [names]`: the whole process of `predict`, for each preset and cascade, on the test
 * images of its run, repeated to make 2,000 or `IMAGES`. `transformers` is a script on the transformers of `best`.
 */
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { train } from '../layers/index.js';
import { PRESET_NAMES, type Preset } from '../layers/networks/presets.js';
import { byteSize, percent } from '../layers/wording.js';
import { graft, inScratch, type Measurement, measure, torchPeer } from './measure.js';

const IMAGES: number = Number(process.env.IMAGES ?? 2000);
const PEER = 'transformers';
const NAMES = [...PRESET_NAMES, ...PRESET_NAMES.slice(1).map((preset) => `${preset}+cascade`), PEER];

const [data, names = NAMES.join()] = process.argv.slice(2);

function repeatTestImages(run: string, folder: string): void {
  const tested: { origin: string; label: string }[] = parse(readFileSync(join(run, 'predictions.csv')), {
    columns: true,
  });
  for (let at = 0; at < IMAGES; at++) {
    const { origin, label } = tested[at % tested.length];
    mkdirSync(join(folder, label), { recursive: true });
    copyFileSync(origin, join(folder, label, `${at}${extname(origin)}`));
  }
}

for (const name of names.split(','))
  await inScratch(async (scratch) => {
    const [preset, cascade] = name.split('+');
    const images = join(scratch, 'images');
    const options =
      name === PEER ? { preset: 'fast' as const } : { preset: preset as Preset, cascade: cascade !== undefined };
    const run = await train({ data, ...options, out: join(scratch, 'run') });
    repeatTestImages(run.out, images);
    const { seconds, peakBytes }: Measurement = await measure(
      name === PEER
        ? torchPeer('transformers_script.py', images, 'facebook/dinov2-small', 'google/siglip-base-patch16-224')
        : graft('predict', run.out, images, '--out', join(scratch, 'rows.csv')),
    );
    const stages =
      cascade &&
      run.cascade &&
      `, ${percent(run.cascade.passedOn)} passed on, ${run.cascade.speedup} times as fast by the report`;
    console.log(
      `${name}: ${((1000 * seconds) / IMAGES).toFixed(1)} ms an image, ${byteSize(peakBytes)}${stages ?? ''}`,
    );
  });
