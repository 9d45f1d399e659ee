import { render, type VNode } from 'preact';
import type { ListName, Page, Summary } from '../../contracts/review.js';
import { counted, grouped } from '../../wording.js';
import { root } from '../requests.js';
import { Button } from './button.js';
import { Cards } from './cards.js';
import { CurrentImage } from './current-image.js';
import { Filters } from './filters.js';
import { handleKey } from './keys.js';
import { Scores } from './scores.js';
import { ReviewState } from './state.js';

interface ListText {
  readonly shortcut: string;
  readonly title: string;
  readonly lead: string;
  readonly whenEmpty: string;
}

const NO_POOL =
  'There are no unlabelled images. Give a folder of them as the second argument, as in: graft review runs/flowers new-photos/';

const FIRST_PAGE = 'Label this page with the number keys, including the test images, and then press R to train.';

const TEXTS: Readonly<Record<ListName, ListText>> = {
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
};

const state: ReviewState = new ReviewState(() => {
  render(<App />, root());
  // On a narrow screen the cards are below the current image, and scrolling to one would hide that image.
  const isBeside = getComputedStyle(document.querySelector('.focus') ?? root()).position === 'sticky';
  if (isBeside) document.querySelector('.card[aria-current=true]')?.scrollIntoView({ block: 'nearest' });
});

function App(): VNode {
  const { summary, page, failure } = state;
  return (
    <div class="review">
      {failure && (
        <p class="notice failure" role="alert">
          {failure}
        </p>
      )}
      {summary && page && <Review summary={summary} page={page} />}
    </div>
  );
}

function Review({ summary, page }: { readonly summary: Summary; readonly page: Page }): VNode {
  const { name, manifest, out, heldBack, open, decisions, lastStep, pool, warnings } = summary;
  const counts = { issues: open.issues, useful: open.pool, sure: undefined, decided: decisions, all: undefined };
  const lists = (Object.keys(TEXTS) as ListName[]).filter((list) => list !== 'sure' || pool !== undefined);
  const { item, selection, filter } = state;
  const isFiltered = Object.values(filter).some((value) => (value ?? '') !== '');
  const isOfPool = page.list === 'useful' || page.list === 'sure';
  const whyNone = summary.score
    ? 'None of the unlabelled images is new to the run.'
    : 'There are no suggestions until you train.';
  const isUntrained = summary.score === undefined;
  const texts = TEXTS[page.list];
  const lead = isUntrained && page.list === 'useful' ? FIRST_PAGE : texts.lead;
  const isUnchecked = isUntrained && page.list === 'issues';
  const whenEmpty = isOfPool && pool ? whyNone : isUnchecked ? 'Labels are checked when you train.' : texts.whenEmpty;
  return (
    <>
      <header>
        <div>
          <p class="brand">Graft review</p>
          <h1>{name}</h1>
        </div>
        <Scores state={state} summary={summary} />
      </header>
      {heldBack && (
        <p class="notice" id="held-back" role="alert">
          {heldBack}
        </p>
      )}
      {warnings.map((warning) => (
        <p class="notice">{warning}</p>
      ))}
      <nav class="buttons lists">
        {lists.map((list) => (
          <Button shortcut={TEXTS[list].shortcut} isPressed={list === page.list} onPress={() => state.openList(list)}>
            {TEXTS[list].title} {counts[list] !== undefined && <b id={`count-${list}`}>{grouped(counts[list])}</b>}
          </Button>
        ))}
        <Button shortcut="U" isDisabled={lastStep === 0} onPress={() => state.undo()}>
          Undo
        </Button>
        <Button shortcut="O" onPress={() => state.writeFolders()}>
          Write folders
        </Button>
        <small role="status">
          {selection.size > 0 ? `${counted(selection.size, 'image')} selected. A label goes to each.` : state.status}
        </small>
      </nav>
      <section id={page.list} inert={state.isRetraining}>
        <p class="lead">{item ? lead : isFiltered ? 'No image in this list matches.' : whenEmpty}</p>
        {(item || isFiltered) && <Filters state={state} summary={summary} isFiltered={isFiltered} />}
        {item && (
          <div class={state.isLarge ? 'workspace large' : 'workspace'}>
            <CurrentImage state={state} item={item} summary={summary} />
            <Cards state={state} page={page} />
          </div>
        )}
      </section>
      <footer class="lead">
        {isOfPool && pool?.notes.map((note) => <p>{note}</p>)}
        <p>
          The arrow keys move between images. Each decision is saved at once to <code>{manifest}</code>, and a retrained
          model becomes a version of <code>{out}</code>. Your own files are never changed.
        </p>
      </footer>
    </>
  );
}

document.addEventListener('keydown', (event: KeyboardEvent) => handleKey(state, event));
// The browser then asks before ticks that are not saved are lost.
addEventListener('beforeunload', (event: BeforeUnloadEvent) => state.drafts.size > 0 && event.preventDefault());
state.start();
