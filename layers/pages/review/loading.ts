import type { Filter, ListName, ListPosition, Page, Summary } from '../../contracts/review.js';
import { ask } from '../requests.js';
import { currentItem } from './state.js';
import type { Store } from './store.js';

/** A page of a list. If the list lacks the image that `place` names, `otherwise` is used. */
export interface Destination {
  readonly list: ListName;
  readonly filter: Filter;
  readonly place?: ListPosition;
  readonly otherwise?: ListPosition;
  /** Whether the image that `place` names must still wait for a decision. */
  readonly mustBeOpen?: boolean;
}

export async function fetchPage({ list, filter, place = {}, otherwise, mustBeOpen }: Destination): Promise<Page> {
  const stated = Object.entries({ list, ...place, ...filter }).filter(([, value]) => (value ?? '') !== '');
  const page = await ask<Page>(`page?${new URLSearchParams(stated.map(([name, value]) => [name, String(value)]))}`);
  const isFound = page.items.some(({ id, isOpen }) => id === place.id && (isOpen || !mustBeOpen));
  return place.id === undefined || isFound ? page : fetchPage({ list, filter, place: otherwise });
}

/** Shows another page, of any list. */
export function load(store: Store, destination: Destination): Promise<void> {
  return store.request(async () => {
    const [page, summary] = await Promise.all([fetchPage(destination), ask<Summary>('summary')]);
    show(store, { page, summary, filter: destination.filter });
  });
}

/**
 * Reads the shown page again, and leaves the cursor on its image, wherever that now is. Keys work meanwhile. Call it
 * inside `store.request`.
 */
export async function refresh(store: Store): Promise<void> {
  const { filter } = store.state;
  const { list, cursor } = store.state.page;
  const wanted = currentItem(store.state)?.id;
  const [fetched, summary] = await Promise.all([
    fetchPage({ list, filter, place: wanted === undefined ? {} : { id: wanted }, otherwise: { at: cursor } }),
    ask<Summary>('summary'),
  ]);
  const current = currentItem(store.state)?.id;
  const at = fetched.items.findIndex(({ id }) => id === current);
  if (at < 0 && current !== wanted) return refresh(store);
  show(store, { page: at < 0 ? fetched : { ...fetched, cursor: fetched.start + at }, summary, filter });
}

// Requests go one at a time, so this answer holds every decision that is saved by now, and none of the others.
function show(store: Store, answer: { readonly page: Page; readonly summary: Summary; readonly filter: Filter }): void {
  store.update({ ...answer, pending: store.state.pending.filter(({ isSaved }) => !isSaved) });
}
