import { type Decided, STALE_STATUS, type UndoRequest } from '../../contracts/review.js';
import { messageOf } from '../../errors.js';
import { counted } from '../../wording.js';
import { post, Refusal } from '../requests.js';
import type { Choice } from './choices.js';
import { load, refresh } from './loading.js';
import { type Pending, type State, withoutIds } from './state.js';
import type { Store } from './store.js';

/** Shows the decisions at once, and sends them as one action. */
export function save(store: Store, choices: readonly Choice[]): void {
  const before = store.state;
  const ids = choices.map(({ item }) => item.id);
  const requests = choices.map(({ item, labels, way, version }) => ({ id: item.id, labels, way, version }));
  const sent: Pending = { requests, isSaved: false };
  store.update({
    pending: [...before.pending, sent],
    ticks: withoutIds(before.ticks, ids),
    selection: new Map(),
    status: 'Saving…',
  });
  const send = async (): Promise<void> => {
    try {
      confirm(store, sent, await post<Decided>('decide', requests));
    } catch (error) {
      store.dropWaitingActions();
      const earlier = store.state.refused?.items.filter(({ id }) => !ids.includes(id)) ?? [];
      store.update({
        pending: store.state.pending.filter((each) => each !== sent),
        refused: { reason: messageOf(error), items: [...earlier, ...choices.map(({ item }) => item)] },
        ticks: new Map([...[...before.ticks].filter(([id]) => ids.includes(id)), ...store.state.ticks]),
        status: '',
      });
      if (!(error instanceof Refusal)) return;
      await refresh(store);
      return store.update({ ticks: dropStaleTicks(store.state, ids) });
    }
    // Of several quick decisions, only the last needs the page to be read again.
    if (store.state.pending.every(({ isSaved }) => isSaved)) await refresh(store);
  };
  store.request(send).catch((error: unknown) => store.update({ failure: messageOf(error) }));
}

/** Takes back this tab's latest action or, if it has none, one from before a restart. Never one of another tab. */
export function undo(store: Store): void {
  store.act(async () => {
    if (!(await store.awaitSaves())) return;
    const { actions, summary, page, filter } = store.state;
    const action = actions.at(-1) ?? summary.earlierAction;
    if (action === undefined) return store.update({ status: 'This tab has nothing to undo.' });
    const here = { list: page.list, filter, place: { at: page.cursor } };
    try {
      const ids = await store.request(() => post<number[]>('undo', { action } satisfies UndoRequest));
      store.update({
        actions: actions.slice(0, -1),
        ticks: withoutIds(store.state.ticks, ids),
        selection: withoutIds(store.state.selection, ids),
      });
      await load(store, { ...here, place: { id: ids[0] }, otherwise: here.place });
      store.update({ status: `Took back ${counted(ids.length, 'decision')}.` });
    } catch (error) {
      if (isStale(error)) {
        store.update({ actions: actions.slice(0, -1) });
        await store.request(() => refresh(store));
      }
      throw error;
    }
  });
}

function confirm(store: Store, sent: Pending, { action }: Decided): void {
  const { actions, refused } = store.state;
  const pending = store.state.pending.map((each) => (each === sent ? { ...sent, isSaved: true } : each));
  const items = refused?.items.filter(({ id }) => !sent.requests.some((request) => request.id === id)) ?? [];
  store.update({
    pending,
    actions: [...actions, action],
    refused: refused && items.length > 0 ? { ...refused, items } : undefined,
    status: pending.every(({ isSaved }) => isSaved) ? `Saved ${counted(sent.requests.length, 'decision')}.` : 'Saving…',
  });
}

/** Drops the ticks that were made on an earlier version of one of these images, so that its present labels show. */
function dropStaleTicks({ ticks, page }: State, ids: readonly number[]): State['ticks'] {
  const stale = page.items.filter(({ id, version }) => ids.includes(id) && ticks.get(id)?.version !== version);
  return withoutIds(
    ticks,
    stale.map(({ id }) => id),
  );
}

function isStale(error: unknown): boolean {
  return error instanceof Refusal && error.status === STALE_STATUS;
}
