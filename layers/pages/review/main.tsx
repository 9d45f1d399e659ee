import { render } from 'preact';
import type { ListName, Summary } from '../../contracts/review.js';
import { messageOf } from '../../errors.js';
import { ask, root } from '../requests.js';
import { sourceOf } from './cards.js';
import { handleKey } from './keys.js';
import { fetchPage, refresh } from './loading.js';
import { Review } from './review.js';
import { createState, currentItem, type State, shownItems } from './state.js';
import { Store } from './store.js';

/** What a tab keeps over a reload. */
interface Kept {
  readonly actions: readonly string[];
  readonly list: ListName;
  readonly id?: number;
}

const KEPT_KEY = location.pathname;

let drawn: State | undefined;

function draw(store: Store): void {
  const hasCardFocus = document.activeElement?.matches('.card');
  render(<Review store={store} />, root());
  const before = drawn;
  drawn = store.state;
  const hasMoved = before && (currentItem(before)?.id !== currentItem(drawn)?.id || before.isLarge !== drawn.isLarge);
  const card = document.querySelector<HTMLElement>('.card[aria-current=true]');
  if (hasCardFocus) card?.focus({ preventScroll: true });
  if (hasMoved) {
    card?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
    document.querySelector('.focus .picker')?.scrollIntoView({ block: 'nearest' });
    document.querySelector('.focus > .picture')?.scrollIntoView({ block: 'nearest' });
  }
  if (hasMoved || !before) preloadNext(drawn);
}

function preloadNext(state: State): void {
  const following = shownItems(state).slice(state.page.cursor - state.page.start + 1);
  const next = following.find(({ isOpen }) => isOpen) ?? following.at(0);
  const source = next && sourceOf(next, state.isLarge ? 'full' : 'large');
  if (source) new Image().src = source;
}

function chooseFirstList({ open }: Summary): ListName {
  if (open.unsettled > 0) return 'unsettled';
  return open.issues === 0 && open.pool > 0 ? 'useful' : 'issues';
}

async function start(): Promise<void> {
  // A tab that is opened from this one gets a copy of the storage, so that holds nothing while this one is open.
  const kept: Kept | null = JSON.parse(sessionStorage.getItem(KEPT_KEY) ?? 'null');
  sessionStorage.removeItem(KEPT_KEY);
  const summary = await ask<Summary>('summary');
  const page = await fetchPage({ list: kept?.list ?? chooseFirstList(summary), filter: {}, place: { id: kept?.id } });
  const store = new Store(createState(summary, page, kept?.actions ?? []), draw);
  draw(store);

  document.addEventListener('keydown', (event: KeyboardEvent) => handleKey(store, event));
  // Another tab or a spreadsheet may have changed labels meanwhile. If Graft has stopped, the next action says so.
  addEventListener('focus', () => store.request(() => refresh(store)).catch(() => {}));
  addEventListener('beforeunload', (event: BeforeUnloadEvent) => {
    const { ticks, pending } = store.state;
    // The browser then asks before work that is not saved is lost.
    if (ticks.size > 0 || pending.some(({ isSaved }) => !isSaved)) event.preventDefault();
  });
  addEventListener('pagehide', () => {
    const { state } = store;
    const leaving: Kept = { actions: state.actions, list: state.page.list, id: currentItem(state)?.id };
    sessionStorage.setItem(KEPT_KEY, JSON.stringify(leaving));
  });
}

start().catch((error: unknown) =>
  render(
    <p class="notice failure" role="alert">
      {messageOf(error)}
    </p>,
    root(),
  ),
);
