import { digit } from './images.js';

export const DRIFT_LABELS = ['<b>zero', 'one', 'two', 'three'];

// The earlier samples of a digit differ from the later ones, so the two halves take turns.
async function drawHalf(first: number, name: (value: number, sample: number) => string, isAltered = false) {
  const files: Record<string, Uint8Array> = {};
  for (const value of DRIFT_LABELS.keys())
    for (let sample = first; sample < 50; sample += 2) {
      const image = digit(value, sample);
      files[name(value, sample)] = await (isAltered ? image.linear(0.8, 50) : image).png().toBuffer();
    }
  return files;
}

/** 100 digits in class folders. */
export function trainingDigits() {
  return drawHalf(0, (value, sample) => `${DRIFT_LABELS[value]}/${sample}.png`);
}

/** 100 others, named `<digit>-<sample>.png`. Altered ones have a grey background. */
export function newDigits({ isAltered = false } = {}) {
  return drawHalf(1, (value, sample) => `${value}-${sample}.png`, isAltered);
}
