import type { Listener } from '../contracts/events.js';
import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { openWeightStore } from '../features/open-weight-store.js';
import type { Run } from '../run/run.js';
import type { Store } from '../storage/store.js';

/** Text cut down to what an execution's name may hold, with room left for a suffix. */
export function slugOf(text: string): string {
  return (
    text
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .replace(/[^\w-]+/g, '-')
      .slice(0, 48)
      .replace(/^-+|-+$/g, '') || 'data'
  );
}

/** Refuses a name that could not be one folder of a key. */
export function requireName(name: string, what: string): string {
  if (/^[\w][\w.@+=-]{0,79}$/.test(name)) return name;
  throw new InputError(
    `"${name}" cannot be the name of ${what}. Use up to 80 letters, digits, hyphens and underscores.`,
  );
}

/** Where a run's files are in an environment's bucket. */
export function runIn(bucket: Store, id: string, notify: Listener = () => {}): Run {
  requireName(id, 'a run');
  const { work, runs, cache } = BUCKET_FOLDERS;
  return {
    id,
    work: bucket.child(`${work}/${id}`),
    out: bucket.child(`${runs}/${id}`),
    cache: bucket.child(cache),
    weightStore: openWeightStore({}, notify, bucket.child(cache)),
    notify,
  };
}
