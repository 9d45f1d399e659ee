import type { VNode } from 'preact';
import { type Item, PROBLEM_TEXTS, type Side } from '../../contracts/review.js';
import { labelText } from '../../datasets/label-sets.js';
import { Picture } from '../../reports/components.js';
import { counted } from '../../wording.js';
import { Button } from './button.js';
import { describeSide, LabelStatus, sourceOf } from './cards.js';
import { type Choice, listAccepted, listKept } from './choices.js';
import { accept, keep, leaveOut, takeSide } from './deciding.js';
import { SIDE_KEYS } from './keys.js';
import { LabelPicker } from './label-picker.js';
import { showSimilar, toggleLarge } from './navigation.js';
import { toggleSelected } from './selection.js';
import { currentItem, type State } from './state.js';
import type { Store } from './store.js';

/** The longest text of several labels that a button shows. A longer one would wrap, and move the other buttons. */
const MOST_LETTERS = 24;

/**
 * The current image, and what can be done with it. The field for a label stays when there is no image: a quick hand
 * presses L before the next list has come, and the letters that follow must not be taken for shortcuts.
 */
export function CurrentImage({ store }: { readonly store: Store }): VNode {
  const { isRetraining, isLarge, selection } = store.state;
  const item = currentItem(store.state);
  return (
    <div class={item ? 'focus' : 'no-image'} inert={isRetraining}>
      {item && <Decisions store={store} />}
      {item && <Details key={item.id} item={item} isLarge={isLarge} />}
      {item?.sides && <Sides store={store} sides={item.sides} />}
      <LabelPicker store={store} />
      {item && (
        <div class="buttons tools">
          <Button shortcut="Space" isPressed={selection.has(item.id)} onPress={() => toggleSelected(store)}>
            Select
          </Button>
          <Button shortcut="F" isPressed={isLarge} onPress={() => toggleLarge(store)}>
            Large
          </Button>
          <Button
            shortcut="M"
            isDisabled={item.isTest || item.problem !== undefined}
            onPress={() => showSimilar(store)}
          >
            More like this
          </Button>
        </div>
      )}
      {item?.copies && <h2>Its copies</h2>}
      {item?.copies && (
        <div class="gallery">
          {item.copies.map((copy) => (
            <Picture key={copy.id} origin={copy.origin} source={sourceOf(copy, 'small')}>
              <LabelStatus {...copy} />
            </Picture>
          ))}
        </div>
      )}
    </div>
  );
}

function Details({ item, isLarge }: { readonly item: Item; readonly isLarge: boolean }): VNode {
  const { origin, reasons, unfamiliar, problem } = item;
  return (
    <Picture origin={origin} source={sourceOf(item, isLarge ? 'full' : 'large')}>
      {problem && <b class="wrong">This file {PROBLEM_TEXTS[problem]}. Put it back, or leave it out.</b>}
      <LabelStatus {...item} />
      {reasons.map((reason) => (
        <span>{reason}</span>
      ))}
      {unfamiliar && <span class="wrong">It is unlike the labelled images.</span>}
    </Picture>
  );
}

/** Accept, Keep and Leave out. All are always shown, above the picture, so that none moves under the mouse. */
function Decisions({ store }: { readonly store: Store }): VNode {
  const { state } = store;
  const accepted = listAccepted(state);
  const kept = listKept(state);
  return (
    <div class="decisions">
      <Button shortcut="A" isMain isDisabled={accepted.length === 0} onPress={() => accept(store)}>
        {state.summary.isMultiLabel ? 'Save' : 'Accept'} {describeChoices(state, accepted)}
      </Button>
      <Button shortcut="K" isDisabled={kept.length === 0} onPress={() => keep(store)}>
        Keep {describeChoices(state, kept)}
      </Button>
      <Button shortcut="X" onPress={() => leaveOut(store)}>
        Leave out {state.selection.size > 0 && state.selection.size}
      </Button>
    </div>
  );
}

function describeChoices({ selection }: State, choices: readonly Choice[]): string {
  if (choices.length === 0) return '';
  if (selection.size > 0) return counted(choices.length, 'image');
  const labels = choices[0].labels ?? [];
  const text = labelText(labels);
  return labels.length > 1 && text.length > MOST_LETTERS ? counted(labels.length, 'label') : text;
}

/** The decisions that disagree about the image. */
function Sides({ store, sides }: { readonly store: Store; readonly sides: readonly Side[] }): VNode {
  return (
    <div class="sides">
      {sides.map((side, at) => (
        <Button
          shortcut={SIDE_KEYS.at(at)}
          isDisabled={store.state.selection.size > 0}
          onPress={() => takeSide(store, at)}
        >
          <b>{describeSide(side)}</b>{' '}
          <small>
            {side.source}, {new Date(side.time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })}
          </small>
        </Button>
      ))}
    </div>
  );
}
