/** The user's actions that change labels. Nothing else on the page saves a decision. */
import { PAGE_SIZE } from '../../contracts/review.js';
import {
  type Choice,
  choose,
  listAccepted,
  listAcceptedOnPage,
  listKept,
  listSharedLabels,
  listTicked,
} from './choices.js';
import { moveTo } from './navigation.js';
import { save } from './saving.js';
import { currentItem, findPending, listTargets, type State, shownItems } from './state.js';
import type { Store } from './store.js';

/** Gives the targets this label. With several labels, it only ticks or unticks the label, and saves nothing. */
export function giveLabel(store: Store, label: string): void {
  if (store.state.summary.isMultiLabel) actOnTargets(store, () => toggleTick(store, label));
  else decide(store, (state) => listTargets(state).map((item) => choose(item, [label])));
}

export function accept(store: Store): void {
  decide(store, listAccepted);
}

export function keep(store: Store): void {
  decide(store, listKept);
}

export function leaveOut(store: Store): void {
  decide(store, (state) => listTargets(state).map((item) => choose(item, null)));
}

export function acceptPage(store: Store): void {
  actOnShown(store, () => saveAndMoveOn(store, listAcceptedOnPage(store.state)));
}

/** Settles the current image as one of its sides has it. */
export function takeSide(store: Store, index: number): void {
  decide(store, (state) => {
    const item = currentItem(state);
    const side = item?.sides?.at(index);
    return item && side && state.selection.size === 0 ? [choose(item, side.labels)] : [];
  });
}

function decide(store: Store, listChoices: (state: State) => readonly Choice[]): void {
  actOnTargets(store, () => saveAndMoveOn(store, listChoices(store.state)));
}

// A key that is pressed before the next page has come would otherwise decide an image that nobody has seen.
function actOnShown(store: Store, action: () => Promise<void>): void {
  if (!store.state.isTurningPage) store.act(action);
}

// An image's version is not known while a decision on it is pending.
function actOnTargets(store: Store, action: () => void | Promise<void>): void {
  actOnShown(store, async () => {
    const pending = listTargets(store.state).find(({ id }) => findPending(store.state, id));
    if (pending && !(await store.awaitSaves())) return;
    // That decision may have taken the image out of the list, and the key was not meant for another.
    if (!pending || currentItem(store.state)?.id === pending.id) await action();
  });
}

function toggleTick(store: Store, label: string): void {
  const { state } = store;
  const isTicked = listSharedLabels(state).includes(label);
  const ticks = new Map(state.ticks);
  for (const item of listTargets(state).filter(({ problem }) => !problem)) {
    const others = listTicked(state, item).filter((each) => each !== label);
    const { version } = ticks.get(item.id) ?? item;
    ticks.set(item.id, { labels: isTicked ? others : [...others, label], version, list: state.page.list });
  }
  store.update({ ticks });
}

/** Goes to the next image that waits for a decision. It waits for the server only at the end of a page. */
async function saveAndMoveOn(store: Store, choices: readonly Choice[]): Promise<void> {
  if (choices.length === 0) return;
  const { list, start, cursor, total } = store.state.page;
  save(store, choices);
  const findNext = (from: number): number => {
    const { page } = store.state;
    const at = shownItems(store.state).findIndex(
      ({ id, isOpen }, index) =>
        page.start + index >= from && (isOpen || list === 'decided') && !choices.some(({ item }) => item.id === id),
    );
    return at < 0 ? at : page.start + at;
  };
  // The current image need not be among those that were decided.
  const next = findNext(cursor);
  if (next >= 0) return moveTo(store, next);
  if (start + PAGE_SIZE >= total) return;
  store.update({ isTurningPage: true });
  try {
    if (!(await store.awaitSaves())) return;
    // Under a filter, a decision can take its image out of the list.
    const following = start + PAGE_SIZE - (total - store.state.page.total);
    await moveTo(store, following);
    await moveTo(store, Math.max(findNext(following), following));
  } finally {
    store.update({ isTurningPage: false });
  }
}
