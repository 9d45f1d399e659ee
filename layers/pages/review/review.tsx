import type { VNode } from 'preact';
import { LISTS, type ListName } from '../../contracts/review.js';
import { counted, grouped } from '../../wording.js';
import { Button } from './button.js';
import { Cards } from './cards.js';
import { CurrentImage } from './current-image.js';
import { Filters } from './filters.js';
import { describeList, LIST_TEXTS } from './list-texts.js';
import { dismiss, openList, showTicked } from './navigation.js';
import { writeFolders } from './results.js';
import { undo } from './saving.js';
import { Scores } from './scores.js';
import { isPool, listTicksElsewhere, type State } from './state.js';
import type { Store } from './store.js';

const MOST_NAMES = 5;

/** The whole page. */
export function Review({ store }: { readonly store: Store }): VNode {
  const { summary, page, isLarge, isRetraining } = store.state;
  const { name, manifest, out, heldBack, pool, warnings, notices } = summary;
  return (
    <div class="review">
      <header>
        <div>
          <p class="brand">Graft review</p>
          <h1>{name}</h1>
        </div>
        <Scores store={store} />
      </header>
      {heldBack && (
        <p class="notice" id="held-back" role="alert">
          {heldBack}
        </p>
      )}
      <div aria-live="polite">
        {[...notices, ...warnings].map((text) => (
          <p class="notice">{text}</p>
        ))}
      </div>
      <Lists store={store} />
      <section id={page.list}>
        <div class="list-head">
          <p class="lead">{describeList(store.state)}</p>
          <small role="status">{describeStatus(store.state)}</small>
        </div>
        <div class={isLarge ? 'workspace large' : 'workspace'}>
          <CurrentImage store={store} />
          <div class="browse">
            <Filters store={store} />
            <div inert={isRetraining}>{page.total > 0 && <Cards store={store} />}</div>
          </div>
        </div>
      </section>
      <footer class="lead">
        {isPool(page.list) && pool?.notes.map((note) => <p>{note}</p>)}
        <p>
          The arrow keys move between images. Each decision is saved at once, and listed in <code>{manifest}</code>. A
          retrained model becomes a version of <code>{out}</code>. Your own files are never changed.
        </p>
      </footer>
      <Failures store={store} />
    </div>
  );
}

function Lists({ store }: { readonly store: Store }): VNode {
  const { summary, page, actions, pending } = store.state;
  const { open, decisions, pool } = summary;
  const counts: Partial<Record<ListName, number>> = {
    issues: open.issues,
    useful: open.pool,
    decided: decisions,
    unsettled: open.unsettled,
  };
  const isHidden: Partial<Record<ListName, boolean>> = { sure: !pool, unsettled: open.unsettled === 0 };
  const canUndo = actions.length + pending.length > 0 || summary.earlierAction !== undefined;
  const unsaved = listTicksElsewhere(store.state).length;
  return (
    <nav class="buttons lists">
      {LISTS.filter((list) => list === page.list || !isHidden[list]).map((list) => (
        <Button
          key={list}
          shortcut={LIST_TEXTS[list].shortcut}
          isPressed={list === page.list}
          onPress={() => openList(store, list)}
        >
          {LIST_TEXTS[list].title} {counts[list] !== undefined && <b id={`count-${list}`}>{grouped(counts[list])}</b>}
        </Button>
      ))}
      <Button shortcut="U" isDisabled={!canUndo} onPress={() => undo(store)}>
        Undo
      </Button>
      <Button shortcut="O" onPress={() => writeFolders(store)}>
        Write folders
      </Button>
      {unsaved > 0 && (
        <Button onPress={() => showTicked(store)}>
          Not saved <b class="wrong">{grouped(unsaved)}</b>
        </Button>
      )}
    </nav>
  );
}

function describeStatus({ selection, summary, status, isTurningPage }: State): string {
  if (isTurningPage) return 'Loading the next page…';
  if (selection.size === 0) return status;
  const effect = summary.isMultiLabel ? 'A tick goes to each, and Enter saves.' : 'A label goes to each.';
  return `${counted(selection.size, 'image')} selected. ${effect}`;
}

function Failures({ store }: { readonly store: Store }): VNode {
  const { failure, refused } = store.state;
  const names = refused?.items.map(({ origin }) => origin.split(/[\\/]/).at(-1)) ?? [];
  return (
    <div class="failures">
      {refused && (
        <p class="notice failure" role="alert">
          <b>Not saved: {names.length > MOST_NAMES ? counted(names.length, 'image') : names.join(', ')}.</b>{' '}
          {refused.reason}{' '}
          <Button shortcut="Esc" onPress={() => dismiss(store)}>
            Close
          </Button>
        </p>
      )}
      {failure && (
        <p class="notice failure" role="alert">
          {failure}
        </p>
      )}
    </div>
  );
}
