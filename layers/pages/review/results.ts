/** The actions that make something of the decisions. */
import { post } from '../requests.js';
import { load } from './loading.js';
import { currentItem, isPool } from './state.js';
import type { Store } from './store.js';

export function retrain(store: Store): void {
  store.act(async () => {
    if (!(await store.awaitSaves())) return;
    const { page, filter } = store.state;
    // The unlabelled images are ranked anew, and the best come first.
    const id = isPool(page.list) ? undefined : currentItem(store.state)?.id;
    store.dropWaitingActions();
    store.update({ isRetraining: true, status: '' });
    try {
      await store.request(() => post('retrain'));
      await load(store, { list: page.list, filter, place: { id } });
    } finally {
      store.update({ isRetraining: false });
    }
    store.update({ status: 'Retrained.', places: { all: store.state.places.all } });
    // The new score is at the top of the page.
    scrollTo(0, 0);
  });
}

export function writeFolders(store: Store): void {
  store.act(async () => store.update({ status: await store.request(() => post<string>('folders')) }));
}
