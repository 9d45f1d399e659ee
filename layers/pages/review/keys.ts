import { LISTS, PAGE_SIZE } from '../../contracts/review.js';
import { accept, acceptPage, giveLabel, keep, leaveOut, takeSide } from './deciding.js';
import { assignKeys } from './label-keys.js';
import { LIST_TEXTS } from './list-texts.js';
import { dismiss, openList, showSimilar, step, toggleLarge } from './navigation.js';
import { retrain, writeFolders } from './results.js';
import { undo } from './saving.js';
import { selectPage, toggleSelected } from './selection.js';
import type { Store } from './store.js';

export const SEARCH_ID = 'label-search';
export const NAME_SEARCH_ID = 'name-search';
export const WORD_SEARCH_ID = 'word-search';
/** The keys of the sides that disagree about an image. They are letters, as a number key always means its class. */
export const SIDE_KEYS: readonly string[] = ['G', 'H', 'J'];

export function handleKey(store: Store, event: KeyboardEvent): void {
  const action = findAction(store, event);
  if (!action) return;
  event.preventDefault();
  // Holding a key down repeats only movement, so that it cannot decide a whole row of images.
  if (!event.repeat || /^(Arrow|Page)/.test(event.key)) action();
}

function findAction(store: Store, event: KeyboardEvent): (() => void) | undefined {
  const { key, target, shiftKey, ctrlKey, metaKey, altKey } = event;
  const name = key.length === 1 ? key.toLowerCase() : key;
  const isOn = (selector: string): boolean => target instanceof Element && target.matches(selector);
  // Some keyboards need AltGr for a slash, which Windows reports as Ctrl and Alt.
  const isSlash = key === '/' && !metaKey && (!ctrlKey || altKey);
  if (isSlash && !isOn(`#${NAME_SEARCH_ID}, input:not(:placeholder-shown)`)) return () => focusField(NAME_SEARCH_ID);
  if (isOn('input, select, option') || altKey) return undefined;
  if ((ctrlKey || metaKey) && name === 'a') return () => selectPage(store);
  if (ctrlKey || metaKey) return name === 'z' && !shiftKey ? () => undo(store) : undefined;
  if ((name === 'Enter' || name === ' ') && isOn('a, button:not(.card)')) return undefined;

  const [label] = [...assignKeys(store.state.summary.labels)].find(([, each]) => each === name) ?? [];
  if (label !== undefined) return () => giveLabel(store, label);
  const list = LISTS.find((each) => LIST_TEXTS[each].shortcut === name.toUpperCase());
  if (list) return () => openList(store, list);
  const side = SIDE_KEYS.indexOf(name.toUpperCase());
  if (side >= 0) return () => takeSide(store, side);
  const actions: Readonly<Record<string, () => void>> = {
    ArrowLeft: () => step(store, -1),
    ArrowRight: () => step(store, 1),
    ArrowUp: () => step(store, -countCardsInRow()),
    ArrowDown: () => step(store, countCardsInRow()),
    PageUp: () => step(store, -PAGE_SIZE),
    PageDown: () => step(store, PAGE_SIZE),
    Enter: () => accept(store),
    a: () => (shiftKey ? acceptPage(store) : accept(store)),
    k: () => keep(store),
    x: () => leaveOut(store),
    l: () => focusField(SEARCH_ID),
    u: () => undo(store),
    r: () => retrain(store),
    o: () => writeFolders(store),
    m: () => showSimilar(store),
    f: () => toggleLarge(store),
    ' ': () => toggleSelected(store),
    Escape: () => dismiss(store),
    w: () => focusField(WORD_SEARCH_ID),
  };
  return actions[name];
}

function focusField(id: string): void {
  const field = document.getElementById(id) as HTMLInputElement | null;
  field?.focus();
  field?.select();
}

/** In a narrow window the cards are one strip, in which up and down move by one. */
function countCardsInRow(): number {
  const gallery = document.querySelector('.cards .gallery');
  return gallery ? getComputedStyle(gallery).gridTemplateColumns.split(' ').length : 1;
}
