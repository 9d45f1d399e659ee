import type { Store } from '../../storage/store.js';

/** The part of EventBridge's "Object Created" event that Graft reads. */
export interface ObjectCreated {
  readonly detail: {
    readonly object: { readonly key: string; readonly etag?: string; readonly sequencer?: string };
    readonly 'request-id'?: string;
  };
}

/** The key of the object that an event is about, or undefined if it has gone. Events may or may not URL-encode it. */
export async function keyOfEvent(bucket: Store, { detail: { object } }: ObjectCreated): Promise<string | undefined> {
  const readings = new Set([decoded(object.key), decoded(object.key.replaceAll('+', ' ')), object.key]);
  let existing: string | undefined;
  for (const key of readings) {
    const entry = await bucket.stat(key);
    if (entry?.etag === `"${object.etag}"`) return key;
    existing ??= entry && key;
  }
  return existing;
}

function decoded(key: string): string {
  try {
    return decodeURIComponent(key);
  } catch {
    return key;
  }
}
