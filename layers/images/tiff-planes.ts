import type { GeoTIFFImage, TypedArray } from 'geotiff';
import { ImageError } from './pixels.js';

const PREDICTORS = { none: 1, differences: 2, floats: 3 } as const;
const PREDICTOR_TAG = 317;

/** Some of a page's samples, a plane for each. It works round what geotiff.js gets wrong without saying so. */
export async function planesOf(page: GeoTIFFImage, samples: number[]): Promise<TypedArray[]> {
  const bits = page.getBitsPerSample();
  const isPacked = bits % 8 !== 0;
  if (isPacked && bits > 8 && page.getSamplesPerPixel() > 1 && page.planarConfiguration === 1)
    throw new ImageError(`its bands are packed in ${bits} bits each; save it with 16`);
  const predictor = (await page.fileDirectory.loadValue('Predictor')) ?? PREDICTORS.none;
  // It adds differences up in this machine's byte order, whatever the file's is.
  const addsWrongly = !page.littleEndian && predictor === PREDICTORS.differences && bits > 8;
  // It leaves these in this machine's order, and would then read them in the file's.
  if (isPacked || predictor === PREDICTORS.floats) page.littleEndian = true;

  if (addsWrongly) page.fileDirectory.actualizedFields.set(PREDICTOR_TAG, PREDICTORS.none);
  const planes = [...(await page.readRasters({ samples }))] as TypedArray[];
  if (!addsWrongly) return planes;
  page.fileDirectory.actualizedFields.set(PREDICTOR_TAG, predictor);
  for (const plane of planes) addUp(plane, page.getWidth(), page.getTileWidth());
  return planes;
}

// Each row of each tile starts afresh.
function addUp(plane: TypedArray, width: number, tileWidth: number): void {
  for (let at = 0; at < plane.length; at++) if ((at % width) % tileWidth !== 0) plane[at] += plane[at - 1];
}
