import type { VNode } from 'preact';
import { Button, returnToShortcuts } from './button.js';
import { listSharedLabels } from './choices.js';
import { giveLabel } from './deciding.js';
import { SEARCH_ID } from './keys.js';
import { assignKeys } from './label-keys.js';
import { fillIn } from './navigation.js';
import { currentItem, type State } from './state.js';
import type { Store } from './store.js';

const MOST_FOUND = 8;

/** A field to find or add a label, above buttons for the labels that have a key or are likely for this image. */
export function LabelPicker({ store }: { readonly store: Store }): VNode {
  const { state } = store;
  const { summary, fields, highlighted } = state;
  const found = findLabels(state);
  const take = (label?: string): void => {
    fillIn(store, { typedLabel: '' });
    if (label !== undefined) giveLabel(store, label);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, isComposing } = event;
    if (isComposing) return;
    if (key === 'Enter' || key === 'Escape') {
      returnToShortcuts(event);
      take(key === 'Enter' ? found.at(highlighted) : undefined);
    } else if ((key === 'ArrowDown' || key === 'ArrowUp') && found.length > 0) {
      event.preventDefault();
      store.update({ highlighted: (highlighted + (key === 'ArrowDown' ? 1 : found.length - 1)) % found.length });
    }
  };
  return (
    <div class="picker">
      <input
        id={SEARCH_ID}
        type="text"
        role="combobox"
        aria-label="Find or add a label"
        aria-expanded={found.length > 0}
        aria-controls="found-labels"
        aria-activedescendant={found.length > 0 ? `found-${highlighted}` : undefined}
        placeholder="Find or add a label (L)"
        autocomplete="off"
        value={fields.typedLabel}
        onInput={({ currentTarget }) => fillIn(store, { typedLabel: currentTarget.value })}
        onKeyDown={onKeyDown}
      />
      <div id="found-labels" role="listbox" aria-label="Labels" hidden={found.length === 0}>
        {found.map((label, at) => (
          <button
            key={label}
            id={`found-${at}`}
            type="button"
            role="option"
            tabIndex={-1}
            aria-selected={at === highlighted}
            onMouseDown={returnToShortcuts}
            onClick={() => take(label)}
          >
            {summary.labels.includes(label) ? label : `New label "${label}"`}
          </button>
        ))}
      </div>
      {found.length === 0 && <LabelButtons store={store} />}
      <small id="hint">{describeKeys(state, found.length > 0)}</small>
    </div>
  );
}

function LabelButtons({ store }: { readonly store: Store }): VNode {
  const { summary } = store.state;
  const likeliest = currentItem(store.state)?.likeliest ?? [];
  const keys = assignKeys(summary.labels);
  const shared = listSharedLabels(store.state);
  const shown = new Set([...keys.keys(), ...likeliest.map(({ label }) => label), ...shared]);
  return (
    <div class={summary.isMultiLabel ? 'buttons ticks' : 'buttons'} id="labels">
      {[...shown].map((label) => {
        const probability = likeliest.find((each) => each.label === label)?.probability;
        return (
          <Button
            key={label}
            shortcut={keys.get(label)}
            isPressed={shared.includes(label)}
            onPress={() => giveLabel(store, label)}
          >
            {label} {probability !== undefined && <small>{Math.round(100 * probability)}%</small>}
          </Button>
        );
      })}
    </div>
  );
}

function describeKeys({ summary }: State, isTyping: boolean): string {
  if (isTyping) return `The arrow keys choose, and Enter ${summary.isMultiLabel ? 'ticks or unticks' : 'saves'}.`;
  if (summary.labels.length === 0) return 'Press L to name the first label.';
  return summary.isMultiLabel
    ? 'A number key ticks or unticks its label. Enter saves.'
    : 'A number key saves its label, and moves on.';
}

/**
 * The choices for the typed text. The first is always the text itself, in the letter case of a label that has it: a
 * label that only contains it may mean something else. Those follow, by how early the text occurs.
 */
function findLabels({ fields, summary: { labels } }: State): string[] {
  const text = fields.typedLabel.trim().normalize();
  if (text === '') return [];
  const locate = (label: string): number => label.toLowerCase().indexOf(text.toLowerCase());
  const containing = labels.filter((label) => locate(label) >= 0);
  const same = labels.includes(text) ? text : containing.find((label) => label.toLowerCase() === text.toLowerCase());
  containing.sort((a, b) => locate(a) - locate(b) || a.length - b.length);
  return [...new Set([same ?? text, ...containing])].slice(0, MOST_FOUND);
}
