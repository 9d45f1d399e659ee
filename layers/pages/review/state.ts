import type { DecisionRequest, Filter, Item, ListName, Page, Summary } from '../../contracts/review.js';

/** Labels that are ticked and not yet saved. */
export interface Ticks {
  readonly labels: readonly string[];
  /** The image's version when the first was ticked. */
  readonly version: string;
  readonly list: ListName;
}

/** Decisions that the page already shows, and that no answer of the server holds yet. */
export interface Pending {
  readonly requests: readonly DecisionRequest[];
  readonly isSaved: boolean;
}

/** What the class menu and the text fields hold. */
export interface Fields {
  readonly label: string;
  readonly name: string;
  readonly words: string;
  readonly typedLabel: string;
}

/** All that the page knows. It is drawn from this alone. */
export interface State {
  readonly summary: Summary;
  /** As the server gave it, but for the cursor. `shownItems` lays the pending decisions over it. */
  readonly page: Page;
  readonly filter: Filter;
  readonly fields: Fields;
  /** Which of the choices for the typed label Enter takes. */
  readonly highlighted: number;
  readonly pending: readonly Pending[];
  /** By image id. */
  readonly ticks: ReadonlyMap<number, Ticks>;
  /** By image id, each as the user saw it. */
  readonly selection: ReadonlyMap<number, Item>;
  /** This tab's actions, the latest last. */
  readonly actions: readonly string[];
  /** The id of the image that was current when a list was left. */
  readonly places: Readonly<Partial<Record<ListName, number>>>;
  readonly isLarge: boolean;
  readonly isRetraining: boolean;
  /** Whether the page's last image is decided, and still shown while the next page loads. */
  readonly isTurningPage: boolean;
  /** What was just done. */
  readonly status: string;
  /** Why the latest action failed. */
  readonly failure?: string;
  /** Decisions that were not saved. Later keys leave this in place, or a quick hand would never see it. */
  readonly refused?: { readonly reason: string; readonly items: readonly Item[] };
}

export function createState(summary: Summary, page: Page, actions: readonly string[]): State {
  return {
    summary,
    page,
    filter: {},
    fields: { label: '', name: '', words: '', typedLabel: '' },
    highlighted: 0,
    pending: [],
    ticks: new Map(),
    selection: new Map(),
    actions,
    places: {},
    isLarge: false,
    isRetraining: false,
    isTurningPage: false,
    status: '',
  };
}

export function findPending({ pending }: State, id: number): DecisionRequest | undefined {
  return pending.flatMap(({ requests }) => requests).findLast((request) => request.id === id);
}

/** The page's images, with the pending decisions. So an answer that is older than a decision cannot hide it. */
export function shownItems(state: State): Item[] {
  return state.page.items.map((item) => {
    const request = findPending(state, item.id);
    return request ? withDecision(item, request) : item;
  });
}

export function currentItem(state: State): Item | undefined {
  return shownItems(state).at(state.page.cursor - state.page.start);
}

/** The images that a decision is for: those that are selected, or else the current one. */
export function listTargets(state: State): Item[] {
  const item = currentItem(state);
  return state.selection.size > 0 || !item ? [...state.selection.values()] : [item];
}

/** The ticks of the images that are not on this page. */
export function listTicksElsewhere({ ticks, page }: State): [number, Ticks][] {
  return [...ticks].filter(([id]) => !page.items.some((item) => item.id === id));
}

export function isPool(list: ListName): boolean {
  return list === 'useful' || list === 'sure';
}

export function withoutIds<T>(map: ReadonlyMap<number, T>, ids: readonly number[]): Map<number, T> {
  const rest = new Map(map);
  for (const id of ids) rest.delete(id);
  return rest;
}

function withDecision(item: Item, { labels }: DecisionRequest): Item {
  const decided = { ...item, isOpen: false, sides: undefined };
  if (!labels) return { ...decided, labels: undefined, decision: 'left out' };
  const { original } = item;
  if (!original) return { ...decided, labels, decision: 'added' };
  const isKept = labels.length === original.length && labels.every((label) => original.includes(label));
  return { ...decided, labels, decision: isKept ? 'kept' : 'relabelled' };
}
