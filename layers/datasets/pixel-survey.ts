import pMap from 'p-map';
import { groupBy, spread } from '../collections.js';
import { InputError } from '../errors.js';
import { fullRangeOf, isDim, rangeFor } from '../images/levels.js';
import type { PixelRules } from '../images/pixel-rules.js';
import { isDeep, type SampleLayout } from '../images/samples.js';
import { type ImageTraits, traitsOf } from '../images/survey.js';
import { FileError } from '../storage/store.js';
import { counted } from '../wording.js';
import type { Finding, ImageFile } from './dataset.js';
import { findingsAbout } from './dataset.js';
import { withImageFile } from './image-file.js';
import { stemOf } from './paths.js';

export interface PixelChoices {
  readonly pixelRange?: readonly number[];
  readonly bands?: readonly number[];
}

export interface PixelSurvey {
  /** Absent when the images are ordinary. */
  readonly rules?: PixelRules;
  readonly findings: readonly Finding[];
}

type Inspected = ImageTraits & { readonly origin: string };
type Sampled = Inspected & { readonly samples: SampleLayout };

// How many files of each extension are inspected. JPEGs never need pixel rules, so a few are enough.
const SAMPLE_SIZE = { jpeg: 4, other: 64 } as const;
const READS_AT_ONCE = 4;
const MOST_BANDS_TO_GUESS_AT = 4;
// A sample type (such as 8-bit) that covers less than this share of the set's range would come out blank.
const MIN_SHARE_OF_RANGE = 1 / 50;
const LEVELS = { black: 0, grey: 128 } as const;

/** Looks at a sample of the images, and says how all of them must be decoded. */
export async function surveyPixels(files: readonly ImageFile[], choices: PixelChoices): Promise<PixelSurvey> {
  const inspected = await inspectSample(files, choices);
  const sampled = inspected.filter((each): each is Sampled => each.samples !== undefined);
  const surveys = [bandsFor(sampled, choices), rangeOf(sampled, choices), backgroundFor(inspected)];
  const needsRules =
    inspected.some(({ isNarrowGrey }) => isNarrowGrey) || surveys.some(({ rules }) => rules !== undefined);
  return {
    rules: needsRules ? Object.assign({}, ...surveys.map(({ rules }) => rules)) : undefined,
    findings: [
      ...surveys.flatMap(({ findings }) => findings),
      ...noteFirstFrames(inspected.filter(({ isAnimated }) => isAnimated)),
    ],
  };
}

/** Warns of images that a model sees only in part, or that its fixed pixel rules would make nearly blank. */
export async function mismatchedPixels(files: readonly ImageFile[], fixed?: PixelRules): Promise<Finding[]> {
  const inspected = await inspectSample(files, { bands: fixed?.bands });
  const isNearlyBlank = ({ samples, extent, vanishesOn }: Inspected): boolean => {
    if (vanishesOn !== undefined) return (fixed?.background ?? 255) === (vanishesOn === 'white' ? 255 : LEVELS.black);
    if (!samples || !extent) return false;
    const [black, white] = fixed?.range ?? (samples.type === 'float' ? [0, 255] : fullRangeOf(samples));
    const shown = Math.min(extent[1], white) - Math.max(extent[0], black);
    return extent[0] < extent[1] && shown < Math.max(white - black, extent[1] - extent[0]) / 10;
  };
  const blank = inspected.filter(isNearlyBlank).map(({ origin }) => origin);
  const hasUnseenPages = ({ samples }: Inspected): boolean => !fixed?.bands && (samples?.pages ?? 1) > 1;
  const partial = noteFirstFrames(inspected.filter((each) => each.isAnimated || hasUnseenPages(each)));
  if (blank.length <= inspected.length / 4) return partial;
  const message = `Images such as ${blank[0]} come out nearly blank, since their pixels are not of the kind that the model was trained on. Convert them, or train on such images.`;
  return [{ kind: 'pixels', message, origins: blank }, ...partial];
}

function noteFirstFrames(images: readonly Inspected[]): Finding[] {
  const message = `Only the first frame is used of images that have several, such as ${images.at(0)?.origin}. If another frame shows the subject better, save it as an image.`;
  return findingsAbout(images, 'pixels', message);
}

function inspectSample(files: readonly ImageFile[], { bands }: PixelChoices): Promise<Inspected[]> {
  const byExtension = groupBy(files, ({ origin }) => origin.slice(stemOf(origin).length).toLowerCase());
  const chosen = [...byExtension]
    .sort(([, some], [, others]) => others.length - some.length)
    .slice(0, 16)
    .flatMap(([extension, same]) => spread(same, SAMPLE_SIZE[/^\.jpe?g$/.test(extension) ? 'jpeg' : 'other']));
  const inspect = async (file: ImageFile): Promise<Inspected> => {
    try {
      return { origin: file.alias ?? file.origin, ...(await withImageFile(file, (bytes) => traitsOf(bytes, bands))) };
    } catch (error) {
      if (error instanceof FileError) return { origin: file.origin };
      throw error;
    }
  };
  return pMap(chosen, inspect, { concurrency: READS_AT_ONCE });
}

function bandsFor(sampled: readonly Sampled[], { bands }: PixelChoices): PixelSurvey {
  if (bands) return { rules: { bands }, findings: [] };
  const many = sampled.find(({ samples }) => samples.bands > MOST_BANDS_TO_GUESS_AT && !samples.isColour);
  if (many) {
    throw new InputError(
      `${many.origin} has ${many.samples.bands} bands, and a network sees three. Choose them with --bands, counted from 1, as in --bands 4,3,2.`,
    );
  }
  const extra = sampled.filter(({ samples }) => samples.bands === 2 || samples.bands > 3);
  const paged = sampled.filter(({ samples }) => samples.pages > 1);
  const bandCount = extra.at(0)?.samples.bands ?? 0;
  const pageCount = paged.at(0)?.samples.pages ?? 0;
  const used = bandCount === 2 ? 'the first is used, and the other' : 'the first three are used, and the rest';
  const lastPages = pageCount < 3 ? [pageCount] : [pageCount - 2, pageCount - 1, pageCount];
  const pageFix = paged.at(0)?.samples.bands === 1 ? ` Choose pages with --bands, as in --bands ${lastPages}.` : '';
  const onBands = `Images have ${bandCount} bands, none marked as alpha: ${used} left out. Choose others with --bands.`;
  const onPages = `Images have ${counted(pageCount, 'page')}, and only the first is used.${pageFix}`;
  return {
    rules: extra.length > 0 ? {} : undefined,
    findings: [...findingsAbout(extra, 'pixels', onBands), ...findingsAbout(paged, 'pixels', onPages)],
  };
}

function rangeOf(sampled: readonly Sampled[], { pixelRange }: PixelChoices): PixelSurvey {
  const deep = sampled.filter(({ samples }) => isDeep(samples));
  if (pixelRange)
    return { rules: { range: pixelRange, ...(deep.length === 0 && { rangesBytes: true }) }, findings: [] };
  const measured = deep.filter(({ extent }) => extent !== undefined);
  if (measured.length === 0) return { findings: [] };
  const rangeAmong = (some: readonly Sampled[]): readonly number[] =>
    rangeFor(some.flatMap(({ extent }) => (extent ? [extent] : [])));
  const range = rangeAmong(measured);
  const types = groupBy(measured, ({ samples }) => `${samples.bits}-bit ${samples.type}`);
  for (const [type, some] of types) {
    const [low, high] = rangeAmong(some);
    if (high - low >= MIN_SHARE_OF_RANGE * (range[1] - range[0])) continue;
    throw new InputError(
      `${some[0].origin} has ${type} values from ${low} to ${high}, and other images reach ${range[1]}. No one range shows them all: convert them to one type, or give --pixel-range.`,
    );
  }
  // Without a recorded range, a dim image is taken for one of fewer bits, and refused.
  const hasDimImages = measured.some(({ extent }) => extent && isDim(extent, range));
  const isOrdinary = [...types.keys()].join() === '16-bit unsigned' && range.join() === '0,65535' && !hasDimImages;
  if (isOrdinary) return { findings: [] };
  const message = `Images have ${[...types.keys()].join(' and ')} values, and ${range[0]} to ${range[1]} is shown as black to white. Give --pixel-range for another range.`;
  return { rules: { range }, findings: [{ kind: 'pixels', message, origins: [] }] };
}

function backgroundFor(inspected: readonly Inspected[]): PixelSurvey {
  const pale = inspected.filter(({ vanishesOn }) => vanishesOn === 'white');
  if (pale.length === 0) return { findings: [] };
  const colour = inspected.some(({ vanishesOn }) => vanishesOn === 'black') ? 'grey' : 'black';
  return {
    rules: { background: LEVELS[colour] },
    findings: findingsAbout(pale, 'pixels', `Images are white on transparent, so they are put on ${colour}.`),
  };
}
