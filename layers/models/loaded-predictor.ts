import { type ImageFile, readImageFile } from '../datasets/dataset.js';
import type { Outcome } from '../networks/image-network.js';
import { prepareNetwork } from '../networks/prepare.js';
import { openRunner, type Runner } from '../networks/runner.js';
import type { Shelf } from '../networks/shelf.js';
import { absoluteLocation, statLocation } from '../storage/locations.js';
import { FileError } from '../storage/store.js';
import { type Predictor, specOf } from './predictor.js';

/** A model that is loaded and stays so, for images that come one by one. */
export interface Classifier {
  readonly predictor: Predictor;
  readonly runner: Runner;
}

export async function openClassifier(predictor: Predictor, shelf: Shelf, weights?: string): Promise<Classifier> {
  return { predictor, runner: await openRunner(await prepareNetwork(specOf(predictor), shelf, weights)) };
}

/** An image's bytes by its path or URI, or why they cannot be had. */
export async function fetchImage(file: string | ImageFile): Promise<Uint8Array | Extract<Outcome, { error: string }>> {
  try {
    if (typeof file !== 'string') return await readImageFile(file);
    const entry = /^(s3a?:\/\/[\w.-]{3,}\/|file:\/\/\/|(?![a-z\d]+:\/\/))[^\0]+$/i.test(file)
      ? await statLocation(file)
      : undefined;
    return entry ? await readImageFile({ ...entry, origin: absoluteLocation(file) }) : { error: 'no such file' };
  } catch (error) {
    if (error instanceof FileError) return { error: error.reason };
    if (error instanceof URIError) return { error: 'it is not a valid URI' };
    throw error;
  }
}

export async function classify({ runner }: Classifier, file: string | ImageFile | Uint8Array): Promise<Outcome> {
  const image = file instanceof Uint8Array ? file : await fetchImage(file);
  return image instanceof Uint8Array ? runner.run(image) : image;
}
