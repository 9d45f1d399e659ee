import { InputError } from '../errors.js';
import { requireJsonLimits } from '../json.js';
import { LIMITS } from '../limits.js';
import { byteSize } from '../wording.js';
import { openParent } from './locations.js';
import type { Store } from './store.js';
import { decodeText } from './text.js';

/** A user's JSON or text file as a whole, unless it is past the limits. */
export async function readDocument(store: Store, key: string, encoding?: string): Promise<string> {
  const location = store.locate(key);
  requireDocumentSize(location, (await store.stat(key))?.size ?? 0, 'Check that it is the right file.');
  const text = decodeText(location, await store.read(key), encoding);
  return /^\s*[[{]/.test(text) ? requireJsonLimits(text, location) : text;
}

export function readDocumentAt(location: string, encoding?: string): Promise<string> {
  const { store, key } = openParent(location);
  return readDocument(store, key, encoding);
}

export function requireDocumentSize(location: string, size: number, fix: string): void {
  if (size > LIMITS.documentBytes)
    throw new InputError(`${location} is over the limit of ${byteSize(LIMITS.documentBytes)}. ${fix}`);
}
