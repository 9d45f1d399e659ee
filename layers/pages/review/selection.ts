import { type Item, MAX_DECISIONS_AT_ONCE } from '../../contracts/review.js';
import { moveTo } from './navigation.js';
import { currentItem, shownItems, withoutIds } from './state.js';
import type { Store } from './store.js';

/** Selects or deselects the image with this id, by default the current one. */
export function toggleSelected(store: Store, id?: number): void {
  changeSelection(store, async (items) => {
    const wanted = id ?? currentItem(store.state)?.id;
    const at = items.findIndex((item) => item.id === wanted);
    if (at < 0) return;
    const { selection, page } = store.state;
    if (selection.has(items[at].id)) store.update({ selection: withoutIds(selection, [items[at].id]) });
    else select(store, [items[at]]);
    await moveTo(store, page.start + at);
  });
}

/** Selects the range from the current image to the one with this id. */
export function selectTo(store: Store, id: number): void {
  changeSelection(store, async (items) => {
    const { start, cursor } = store.state.page;
    const from = cursor - start;
    const to = items.findIndex((item) => item.id === id);
    if (to < 0) return;
    select(store, items.slice(Math.min(from, to), Math.max(from, to) + 1));
    await moveTo(store, start + to);
  });
}

/** Selects the page's undecided images or, in the list "Decided", all of them. */
export function selectPage(store: Store): void {
  changeSelection(store, (items) => {
    const wanted = items.filter(({ isOpen }) => isOpen || store.state.page.list === 'decided');
    select(store, wanted);
  });
}

export function selectNone(store: Store): void {
  store.act(() => store.update({ selection: new Map() }));
}

// A selected image keeps its version, which is not known while a decision on it is pending.
function changeSelection(store: Store, change: (items: readonly Item[]) => void | Promise<void>): void {
  store.act(async () => {
    if (await store.awaitSaves()) await change(shownItems(store.state));
  });
}

/** Skips images whose files are missing or changed, which cannot be labelled. */
function select(store: Store, items: readonly Item[]): void {
  const selection = new Map(store.state.selection);
  for (const item of items) if (!item.problem && selection.size < MAX_DECISIONS_AT_ONCE) selection.set(item.id, item);
  store.update({ selection });
}
