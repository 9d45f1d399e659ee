import type { ListName } from '../../contracts/review.js';
import { isPool, type State } from './state.js';

interface ListText {
  readonly shortcut: string;
  readonly title: string;
  readonly lead: string;
  readonly whenEmpty: string;
}

const NO_POOL =
  'There are no unlabelled images. Give a folder of them as the second argument, as in: graft review runs/flowers new-photos/';

export const LIST_TEXTS: Readonly<Record<ListName, ListText>> = {
  issues: {
    shortcut: 'C',
    title: 'Check labels',
    lead: 'Copies with different labels, labels that look wrong, and odd images. A hard image may well be labelled right.',
    whenEmpty: 'The audit found no label to check.',
  },
  useful: {
    shortcut: 'N',
    title: 'Label new',
    lead: 'The images that would teach the model most come first, so many suggestions are wrong. Retrain after each page.',
    whenEmpty: NO_POOL,
  },
  sure: {
    shortcut: 'S',
    title: 'Surest first',
    lead: 'The most confident suggestions come first, for accepting in bulk. They teach the model little.',
    whenEmpty: NO_POOL,
  },
  decided: { shortcut: 'D', title: 'Decided', lead: 'The latest come first.', whenEmpty: 'Nothing is decided yet.' },
  all: {
    shortcut: 'E',
    title: 'Every label',
    lead: 'All the labelled images. Correct test images only by what you see in them.',
    whenEmpty: 'No image has a label.',
  },
  unsettled: {
    shortcut: 'T',
    title: 'To settle',
    lead: 'The decisions on these images disagree. Choose one, or give another label. Until then they are not trained on.',
    whenEmpty: 'There is nothing to settle.',
  },
};

export function isFiltered({ filter }: State): boolean {
  return Object.values(filter).some((value) => (value ?? '') !== '');
}

/** What the shown list holds, or why it is empty. */
export function describeList(state: State): string {
  const { list, total } = state.page;
  const { score, pool } = state.summary;
  const { lead, whenEmpty } = LIST_TEXTS[list];
  if (total > 0)
    return !score && list === 'useful'
      ? 'Label this page, including the test images, and then press R to train.'
      : lead;
  if (isFiltered(state)) return 'No image in this list matches.';
  if (isPool(list) && pool)
    return score ? 'None of the unlabelled images is new to the run.' : 'There are no suggestions until you train.';
  return !score && list === 'issues' ? 'Labels are checked when you train.' : whenEmpty;
}
