/** What each way of deciding would save. The buttons show it, and the actions send it. */
import type { DecisionWay, Item } from '../../contracts/review.js';
import { isPool, listTargets, type State, shownItems } from './state.js';

export interface Choice {
  readonly item: Item;
  /** Null leaves the image out. */
  readonly labels: readonly string[] | null;
  readonly way: DecisionWay;
  /** The version that the user decided on. */
  readonly version: string;
}

export function choose(item: Item, labels: Choice['labels'], way: DecisionWay = 'chosen'): Choice {
  return { item, labels, way, version: item.version };
}

/** With several labels, those that an image shows as ticked. */
export function listTicked(state: State, item: Item): readonly string[] {
  const suggested = state.summary.isMultiLabel && item.isOpen ? findSuggestion(state, item) : undefined;
  const agreed = item.sides && findCommon(item.sides.map(({ labels }) => labels ?? []));
  return state.ticks.get(item.id)?.labels ?? agreed ?? suggested ?? item.labels ?? [];
}

/** The labels that all the targets have. */
export function listSharedLabels(state: State): readonly string[] {
  return findCommon(listTargets(state).map((item) => listTicked(state, item)));
}

/** What "Accept" saves or, with several labels, "Save". */
export function listAccepted(state: State): Choice[] {
  const { isMultiLabel } = state.summary;
  return listTargets(state).flatMap((item) => {
    if (item.problem) return [];
    const ticked = chooseTicks(state, item);
    if (ticked) return [ticked];
    const suggested = item.isOpen || !isMultiLabel ? findSuggestion(state, item) : undefined;
    if (suggested) return [choose(item, suggested, 'accepted')];
    return isMultiLabel && !item.sides ? [choose(item, item.labels ?? [])] : [];
  });
}

export function listKept(state: State): Choice[] {
  return listTargets(state).flatMap((item) => {
    const labels = item.labels ?? item.original;
    return labels && !item.problem ? [choose(item, labels)] : [];
  });
}

/**
 * What Shift A saves: the page's changed ticks, and its other suggestions. Those count only for unlabelled images:
 * under "Check labels" they are wrong too often.
 */
export function listAcceptedOnPage(state: State): Choice[] {
  return shownItems(state).flatMap((item) => {
    if (item.problem) return [];
    const ticked = chooseTicks(state, item);
    if (ticked) return [ticked];
    const { isOpen, suggested, sides } = item;
    return isPool(state.page.list) && isOpen && suggested && !sides ? [choose(item, suggested, 'accepted')] : [];
  });
}

function chooseTicks({ ticks }: State, item: Item): Choice | undefined {
  const ticked = ticks.get(item.id);
  return ticked && { item, labels: ticked.labels, way: 'chosen', version: ticked.version };
}

// The suggestions for labelled images are not shown while several are selected, and so must not be saved.
function findSuggestion({ selection }: State, { suggested, sides, original, decision }: Item): Item['suggested'] {
  const isUnlabelled = !original && !decision;
  return !sides && (selection.size === 0 || isUnlabelled) ? suggested : undefined;
}

function findCommon([first = [], ...others]: readonly (readonly string[])[]): string[] {
  return first.filter((label) => others.every((labels) => labels.includes(label)));
}
