import type { Filter, ListName } from '../../contracts/review.js';
import { type Destination, load } from './loading.js';
import { currentItem, type Fields, isPool, listTicksElsewhere } from './state.js';
import type { Store } from './store.js';

/** Opens a list where it was left. The list that is already shown goes back to its first undecided image. */
export function openList(store: Store, list: ListName): void {
  store.act(() => {
    const { page, filter, places } = store.state;
    // "Decided" is opened to see the latest.
    const id = list === page.list || list === 'decided' ? undefined : places[list];
    const kept = { label: filter.label, name: filter.name };
    return open(store, { list, filter: kept, place: { id }, mustBeOpen: list !== 'all' });
  });
}

/** Changes some fields of the filter. */
export function narrow(store: Store, change: Filter): void {
  store.enqueue(() => {
    const { page, filter } = store.state;
    const isWidening = Object.values(change).every((value) => !value);
    const place = { id: isWidening ? currentItem(store.state)?.id : undefined };
    return open(store, { list: page.list, filter: { ...filter, ...change }, place });
  });
}

export function showAll(store: Store): void {
  narrow(store, { label: '', name: '', words: '', like: undefined });
}

/** Sorts by similarity to the current image: the unlabelled images if they are shown, or else the labelled ones. */
export function showSimilar(store: Store): void {
  store.act(async () => {
    const { list } = store.state.page;
    const item = currentItem(store.state);
    if (!item || item.isTest || item.problem) return;
    await open(store, { list: isPool(list) ? list : 'all', filter: { like: item.id } });
  });
}

/** Goes to an image of another page whose ticks are not saved. */
export function showTicked(store: Store): void {
  store.act(async () => {
    const [first] = listTicksElsewhere(store.state);
    if (!first) return;
    const [id, { list }] = first;
    await open(store, { list, filter: {}, place: { id } });
  });
}

export function goTo(store: Store, at: number): void {
  store.act(() => moveTo(store, at));
}

export function step(store: Store, by: number): void {
  store.act(() => moveTo(store, store.state.page.cursor + by));
}

export async function moveTo(store: Store, wanted: number): Promise<void> {
  const { page, filter } = store.state;
  if (page.total === 0) return;
  const cursor = Math.max(Math.min(wanted, page.total - 1), 0);
  const isOnThisPage = cursor >= page.start && cursor < page.start + page.items.length;
  if (isOnThisPage) store.update({ page: { ...page, cursor } });
  else await load(store, { list: page.list, filter, place: { at: cursor } });
}

export function toggleLarge(store: Store): void {
  store.act(() => store.update({ isLarge: !store.state.isLarge }));
}

/** Closes one thing: the message about decisions that were not saved, the selection, or the large view. */
export function dismiss(store: Store): void {
  store.act(() => {
    const { refused, selection } = store.state;
    if (refused) store.update({ refused: undefined });
    else if (selection.size > 0) store.update({ selection: new Map() });
    else store.update({ isLarge: false });
  });
}

export function fillIn(store: Store, change: Partial<Fields>): void {
  store.update({ fields: { ...store.state.fields, ...change }, highlighted: 0 });
}

async function open(store: Store, destination: Destination): Promise<void> {
  const { page, places, filter: before } = store.state;
  const { like, words } = destination.filter;
  store.update({
    places: { ...places, [page.list]: currentItem(store.state)?.id },
    // The first search reads every image's features, which can take a while.
    status: like !== undefined || words ? 'Searching…' : '',
  });
  try {
    await load(store, destination);
  } finally {
    // A field that the user has changed again meanwhile is left alone.
    const fields = { ...store.state.fields };
    for (const name of ['label', 'name', 'words'] as const) {
      const isUntouched = fields[name] === (destination.filter[name] || before[name] || '');
      if (isUntouched) fields[name] = store.state.filter[name] ?? '';
    }
    store.update({ fields, status: '' });
  }
}
