/** Copies of a folder of images that are spoilt, or are further frames of a burst. They are made once, and kept. */
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import pMap from 'p-map';
import sharp, { type Sharp } from 'sharp';
import { packagePath } from '../layers/assets.js';
import { randomUniform } from '../layers/random.js';

/** `random` is seeded by the image. */
type Alteration = (file: string, size: Size, random: () => number) => Promise<Sharp> | Sharp;

interface Size {
  readonly width: number;
  readonly height: number;
}

const open = (file: string): Sharp => sharp(file).rotate();

// Turning or resizing so small an image blurs it, which is drift.
const TINY = 64;

/** Turned by up to 3 degrees and cropped by 6% to 12%, and a little lighter or darker. A tiny one moves a pixel. */
async function nextFrame(file: string, { width, height }: Size, random: () => number): Promise<Sharp> {
  if (width < TINY) {
    const moved = { width, height, left: Math.floor(3 * random()), top: Math.floor(3 * random()) };
    const padded = await open(file).extend({ top: 1, bottom: 1, left: 1, right: 1, extendWith: 'copy' }).toBuffer();
    return sharp(padded).extract(moved);
  }
  const keep = 0.88 + 0.06 * random();
  const turned = await open(file)
    .rotate(6 * random() - 3, { background: 'white' })
    .toFormat('png', { compressionLevel: 0 })
    .toBuffer({ resolveWithObject: true });
  const crop = { width: Math.round(keep * width), height: Math.round(keep * height) };
  const left = (turned.info.width - crop.width) >> 1;
  const top = (turned.info.height - crop.height) >> 1;
  return sharp(turned.data)
    .extract({ ...crop, left, top })
    .resize(width, height)
    .linear(0.95 + 0.1 * random())
    .jpeg({ quality: 95 });
}

export const ALTERATIONS = {
  blur: (file, { width, height }) =>
    open(file)
      .blur(Math.max(Math.max(width, height) / 130, 0.8))
      .jpeg({ quality: 95 }),
  darkness: (file) => open(file).linear(0.15).jpeg({ quality: 90 }),
  compression: (file) => open(file).jpeg({ quality: 6 }),
  'frame 1': nextFrame,
  'frame 2': nextFrame,
  'frame 3': nextFrame,
} as const satisfies Record<string, Alteration>;

export const FRAMES = ['frame 1', 'frame 2', 'frame 3'] as const;

export type AlterationName = keyof typeof ALTERATIONS;

/** The folder of altered copies, which have the paths that the files have in `data`. */
export async function alterImages(data: string, files: readonly string[], name: AlterationName): Promise<string> {
  const folder = packagePath('.cache/altered', basename(data), name);
  if (existsSync(folder)) return folder;
  const draft = `${folder} draft`;
  const salt = Object.keys(ALTERATIONS).indexOf(name);
  const alter = async (file: string, at: number): Promise<void> => {
    const target = join(draft, relative(data, file));
    mkdirSync(dirname(target), { recursive: true });
    const { autoOrient } = await sharp(file).metadata();
    const alteration: Alteration = ALTERATIONS[name];
    await (await alteration(file, autoOrient, randomUniform(10 * at + salt))).toFile(target);
  };
  await pMap(files, alter, { concurrency: 2 });
  renameSync(draft, folder);
  return folder;
}
