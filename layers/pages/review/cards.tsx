import type { VNode } from 'preact';
import { type Item, PAGE_SIZE, type PICTURE_SIZES, type ReviewImage, type Side } from '../../contracts/review.js';
import { labelText } from '../../datasets/label-sets.js';
import { Picture } from '../../reports/components.js';
import { counted, grouped } from '../../wording.js';
import { Button, returnToShortcuts } from './button.js';
import { listAcceptedOnPage } from './choices.js';
import { acceptPage } from './deciding.js';
import { goTo } from './navigation.js';
import { selectNone, selectPage, selectTo, toggleSelected } from './selection.js';
import { isPool, shownItems } from './state.js';
import type { Store } from './store.js';

/** The URL of an image's picture. Undefined for a file that is missing. */
export function sourceOf({ id, problem }: ReviewImage, size: keyof typeof PICTURE_SIZES): string | undefined {
  return problem === 'missing' ? undefined : `pictures/${size}/${id}${problem ? '?changed' : ''}`;
}

export function describeSide({ labels }: Side): string {
  return labels ? labelText(labels) : 'left out';
}

/** An image's labels, and what was decided about them. */
export function LabelStatus({ labels, original, decision, isTest, sides }: ReviewImage): VNode {
  const text = labels && labelText(labels);
  const test = isTest && ' (test)';
  if (sides)
    return (
      <b class="wrong">
        {sides.map(describeSide).join(' or ')}?{test}
      </b>
    );
  if (decision === 'left out') return <b class="wrong">✗ left out{test}</b>;
  if (!decision)
    return (
      <span>
        {text}
        {test}
      </span>
    );
  return (
    <span>
      <b class="right">✓ {text}</b>
      {decision === 'relabelled' && original && ` was ${labelText(original)}`}
      {test}
    </span>
  );
}

export function Cards({ store }: { readonly store: Store }): VNode {
  const { state } = store;
  const { start, total, items } = state.page;
  return (
    <div class="cards">
      <div class="buttons">
        <AcceptPage store={store} />
        <Button shortcut="Ctrl A" onPress={() => selectPage(store)}>
          Select page
        </Button>
        {total > PAGE_SIZE && (
          <>
            <Button canRepeat isDisabled={start === 0} onPress={() => goTo(store, start - PAGE_SIZE)}>
              Previous
            </Button>
            <Button canRepeat isDisabled={start + PAGE_SIZE >= total} onPress={() => goTo(store, start + PAGE_SIZE)}>
              Next
            </Button>
          </>
        )}
        {state.selection.size > 0 && (
          <Button shortcut="Esc" onPress={() => selectNone(store)}>
            Select none
          </Button>
        )}
        <small>
          {grouped(start + 1)} to {grouped(start + items.length)} of {grouped(total)}
        </small>
      </div>
      <div class="gallery">
        {shownItems(state).map((item, at) => (
          <Card key={item.id} store={store} item={item} at={start + at} />
        ))}
      </div>
    </div>
  );
}

function AcceptPage({ store }: { readonly store: Store }): VNode | null {
  const choices = listAcceptedOnPage(store.state);
  if (choices.length === 0 && !isPool(store.state.page.list)) return null;
  const ticked = choices.filter(({ way }) => way === 'chosen').length;
  const suggestions = counted(choices.length - ticked, 'suggestion');
  const saving = `Save ${ticked} ticked${ticked < choices.length ? ` and ${suggestions}` : ''}`;
  return (
    <Button shortcut="Shift A" isDisabled={choices.length === 0} onPress={() => acceptPage(store)}>
      {ticked > 0 ? saving : `Accept ${suggestions}`}
    </Button>
  );
}

interface CardProps {
  readonly store: Store;
  readonly item: Item;
  /** The image's index in the whole list. */
  readonly at: number;
}

function Card({ store, item, at }: CardProps): VNode {
  const { id, origin, isOpen, suggested, copies, unfamiliar, problem, sides } = item;
  const { ticks, selection, page } = store.state;
  const ticked = ticks.get(id)?.labels;
  const isCurrent = at === page.cursor;
  const onClick = ({ shiftKey, ctrlKey, metaKey }: MouseEvent): void => {
    if (shiftKey) selectTo(store, id);
    else if (ctrlKey || metaKey || selection.size > 0) toggleSelected(store, id);
    else goTo(store, at);
  };
  return (
    <button
      type="button"
      class={isOpen || page.list === 'decided' ? 'card' : 'card decided'}
      aria-current={isCurrent}
      aria-pressed={selection.has(id)}
      tabIndex={isCurrent ? 0 : -1}
      onMouseDown={returnToShortcuts}
      onClick={onClick}
    >
      <Picture origin={origin} source={sourceOf(item, 'small')}>
        <LabelStatus {...item} />
        {problem && <b class="wrong">file {problem}</b>}
        {ticked && <b>{labelText(ticked)} (not saved)</b>}
        {isOpen && suggested && !ticked && !sides && <b>{labelText(suggested)}?</b>}
        {isOpen && copies && <b>copy</b>}
        {isOpen && unfamiliar && <span class="wrong">unfamiliar</span>}
      </Picture>
    </button>
  );
}
