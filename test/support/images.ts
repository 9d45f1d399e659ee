import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { assetPath } from '../../layers/assets.js';
import { scratchFolder } from './scratch.js';

const table = readFileSync(assetPath('demo-digits.bin'));

/** One of the 50 real handwritten samples of a digit. */
export function digit(value: number, sample: number) {
  const start = (value * 50 + sample) * 785;
  return sharp(table.subarray(start, start + 784), { raw: { width: 28, height: 28, channels: 1 } });
}

/** PNG files by path, with class `labels[i]` showing the digit i. */
export async function digitFiles(labels: readonly string[], count: number, first = 0) {
  const files: Record<string, Uint8Array | string> = {};
  for (const [value, label] of labels.entries()) {
    for (let sample = first; sample < first + count; sample++) {
      files[`${label}/${sample}.png`] = await digit(value, sample).png().toBuffer();
    }
  }
  return files;
}

export async function digitFolder(labels: readonly string[], count: number, extra = {}) {
  return scratchFolder({ ...(await digitFiles(labels, count)), ...extra });
}

/** A smooth colour picture that no turn or flip maps onto itself. */
export function scene(width: number, height: number) {
  const data = new Uint8Array(width * height * 3);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 3) {
      data.set([(255 * x) / width, (255 * y) / height, 128 + 100 * Math.sin((9 * x * y) / (width * height))], at);
    }
  }
  return sharp(data, { raw: { width, height, channels: 3 } });
}

export function meanDifference(a: ArrayLike<number>, b: ArrayLike<number>) {
  if (a.length !== b.length) return Number.POSITIVE_INFINITY;
  return Array.from(a).reduce((total, value, at) => total + Math.abs(value - b[at]), 0) / a.length;
}

export const PAIR_LABELS = ['<b>one</b>', 'two', 'zero'];

/** Pictures of two digits side by side, and `labels.csv` with a 0/1 column for each of 1, 2 and 0. A 7 has no label. */
export async function pairFiles(count: number) {
  const VALUES = [1, 2, 0, 7];
  const files: Record<string, Uint8Array | string> = {};
  const lines = [`file,${PAIR_LABELS}`];
  for (let at = 0; at < count; at++) {
    const shown = [VALUES[at % 4], VALUES[(at >> 2) % 4]];
    const halves = await Promise.all(
      shown.map((value, side) =>
        digit(value, ((at >> 2) + 7 * (at % 4) + 25 * side) % 50)
          .png()
          .toBuffer(),
      ),
    );
    files[`${at}.png`] = await sharp(halves, { join: { across: 2 } })
      .removeAlpha()
      .png()
      .toBuffer();
    lines.push(`${at}.png,${VALUES.slice(0, 3).map((value) => Number(shown.includes(value)))}`);
  }
  return { ...files, 'labels.csv': lines.join('\n') };
}
