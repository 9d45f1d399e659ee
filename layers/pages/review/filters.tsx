import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { Button, returnToShortcuts } from './button.js';
import { NAME_SEARCH_ID, WORD_SEARCH_ID } from './keys.js';
import { isFiltered } from './list-texts.js';
import { fillIn, narrow, showAll } from './navigation.js';
import type { Store } from './store.js';

/** The ways to narrow and to order the list that is shown. They are always there, so that their keys always work. */
export function Filters({ store }: { readonly store: Store }): VNode {
  const { summary, filter } = store.state;
  return (
    <div class="buttons filters">
      <ClassMenu store={store} />
      <SearchField store={store} field="name" id={NAME_SEARCH_ID} shortcut="/" title="Find a file name" />
      {summary.canSearchByWords && (
        <SearchField store={store} field="words" id={WORD_SEARCH_ID} shortcut="W" title="Describe an image" />
      )}
      {isFiltered(store.state) && <Button onPress={() => showAll(store)}>Show all</Button>}
      {(filter.like !== undefined || filter.words) && (
        <small id="closest">The closest come first. No test image is shown.</small>
      )}
    </div>
  );
}

/**
 * Each arrow key or letter changes a menu's value. So it keeps the focus until Enter or Esc, or else the next key would
 * be a shortcut, and might save a label. A choice by the mouse is complete at once.
 */
function ClassMenu({ store }: { readonly store: Store }): VNode {
  const isByMouse = useRef(false);
  const onChange = ({ currentTarget }: { readonly currentTarget: HTMLSelectElement }): void => {
    const label = currentTarget.value;
    fillIn(store, { label });
    narrow(store, { label });
    if (isByMouse.current) currentTarget.blur();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    isByMouse.current = false;
    if (event.key === 'Enter' || event.key === 'Escape') returnToShortcuts(event);
  };
  const onPointerDown = (): void => {
    isByMouse.current = true;
  };
  return (
    <select
      aria-label="Show one class"
      value={store.state.fields.label}
      onChange={onChange}
      onKeyDown={onKeyDown}
      onPointerDown={onPointerDown}
    >
      <option value="">All classes</option>
      {store.state.summary.labels.map((label) => (
        <option key={label} value={label}>
          {label}
        </option>
      ))}
    </select>
  );
}

interface FieldProps {
  readonly store: Store;
  readonly field: 'name' | 'words';
  readonly id: string;
  readonly shortcut: string;
  readonly title: string;
}

/** A text field that searches on Enter, and then gives up the focus so that the shortcuts work again. */
function SearchField({ store, field, id, shortcut, title }: FieldProps): VNode {
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.isComposing || (event.key !== 'Enter' && event.key !== 'Escape')) return;
    returnToShortcuts(event);
    const { fields, filter } = store.state;
    const text = event.key === 'Enter' ? fields[field].trim() : (filter[field] ?? '');
    fillIn(store, { [field]: text });
    if (event.key === 'Enter') narrow(store, field === 'name' ? { name: text } : { words: text, like: undefined });
  };
  return (
    <input
      id={id}
      type="text"
      aria-label={title}
      placeholder={`${title} (${shortcut})`}
      autocomplete="off"
      enterkeyhint="search"
      value={store.state.fields[field]}
      onInput={({ currentTarget }) => fillIn(store, { [field]: currentTarget.value })}
      onKeyDown={onKeyDown}
    />
  );
}
