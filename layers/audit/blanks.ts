import pMap from 'p-map';
import { groupBy, spread } from '../collections.js';
import type { Finding, Labelled } from '../datasets/dataset.js';
import { withImageAt } from '../datasets/image-file.js';
import { InputError } from '../errors.js';
import { decodeFrame } from '../images/frame.js';
import type { PixelRules } from '../images/pixel-rules.js';
import { ImageError } from '../images/pixels.js';
import { FileError } from '../storage/store.js';
import { counted, grouped } from '../wording.js';

type Pictured = Labelled & { readonly sketch: Uint8Array };

// In levels of 0 to 255, which leaves room for a JPEG's noise.
const MAX_BLANK_SPREAD = 3;
const MAX_DECODED = 64;
const READS_AT_ONCE = 4;
const FRAME = { width: 224, height: 224, fit: 'fill' } as const;
// Colours further apart than this can be told apart.
const COLOUR_STEP = 8;

/** The images in which a network sees one flat colour. */
export async function findBlanks<Image extends Pictured>(
  images: readonly Image[],
  rules?: PixelRules,
): Promise<Image[]> {
  // A fine texture has a flat sketch too, so the full image is checked.
  const suspects = images.filter(({ sketch }) => isFlat(sketch, 3));
  const checked = spread(suspects, MAX_DECODED);
  const verdicts = await pMap(checked, ({ origin }) => isBlank(origin, rules), { concurrency: READS_AT_ONCE });
  return verdicts.every(Boolean) ? suspects : checked.filter((_, at) => verdicts[at]);
}

async function isBlank(origin: string, rules?: PixelRules): Promise<boolean> {
  try {
    return isFlat(await withImageAt(origin, (file) => decodeFrame(file, { ...FRAME, rules })), 4);
  } catch (error) {
    if (error instanceof FileError || error instanceof ImageError) return false;
    throw error;
  }
}

function isFlat(pixels: Uint8Array, stride: number): boolean {
  for (let channel = 0; channel < 3; channel++) {
    let low = pixels[channel];
    let high = pixels[channel];
    for (let at = channel; at < pixels.length; at += stride) {
      low = Math.min(low, pixels[at]);
      high = Math.max(high, pixels[at]);
      if (high - low > MAX_BLANK_SPREAD) return false;
    }
  }
  return true;
}

/** Warns of a few blank images, and refuses data of which most are. `notes` may say why they are. */
export function blankFindings(
  data: string,
  total: number,
  blanks: readonly Pictured[],
  notes: readonly Finding[],
): Finding[] {
  if (blanks.length === 0) return [];
  const example = `such as ${blanks[0].origin}`;
  if (blanks.length > total / 2 && !areSwatches(blanks)) {
    const share =
      blanks.length === total ? 'Every image' : `${grouped(blanks.length)} of the ${counted(total, 'image')}`;
    const causes = notes.filter(({ kind }) => kind === 'pixels').map(({ message }) => message);
    const fix = causes.join(' ') || 'If their values are in a narrow range, give it with --pixel-range.';
    throw new InputError(`${share} in ${data} came out blank, ${example}. ${fix}`);
  }
  const message = `${counted(blanks.length, 'image is', 'images are')} blank: one flat colour. Remove them, or check --pixel-range.`;
  return [{ kind: 'blank', message, origins: blanks.map(({ origin }) => origin) }];
}

// Flat colours are a fair thing to classify, when the classes do not share them.
function areSwatches(blanks: readonly Pictured[]): boolean {
  const colours = [
    ...groupBy(blanks, ({ sketch }) => [0, 1, 2].map((at) => Math.round(sketch[at] / COLOUR_STEP)).join()).values(),
  ];
  const unshared = colours.filter((same) => same.every(({ label }) => label === same[0].label));
  return colours.length > 1 && unshared.flat().length > blanks.length / 2;
}
