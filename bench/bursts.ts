/**
 * `npm run bench -- bursts <folder> <new folder>`: a set whose training images are bursts of four frames, made from a
 * few photos of each class, and whose test images are the other photos.
 */
import { copyFileSync, mkdirSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { compareText, groupBy } from '../layers/collections.js';
import { findImages } from '../layers/datasets/source.js';
import { alterImages, FRAMES } from './altered.js';

const PHOTOS_PER_CLASS = 12;

const [data, target] = process.argv.slice(2);
const { files } = await findImages(data, { seed: 0 }, { labels: 'required' });
const origins = files.map(({ origin }) => origin).sort(compareText);
const folders = [data];
for (const frame of FRAMES) folders.push(await alterImages(data, origins, frame));

for (const [label, members] of groupBy(files, (file) => file.label as string)) {
  for (const [at, { origin }] of members.entries()) {
    const isTrained = at < PHOTOS_PER_CLASS;
    const folder = join(target, isTrained ? 'train' : 'test', label);
    mkdirSync(folder, { recursive: true });
    for (const [frame, from] of folders.slice(0, isTrained ? undefined : 1).entries())
      copyFileSync(join(from, relative(data, origin)), join(folder, `${frame}-${basename(origin)}`));
  }
}
