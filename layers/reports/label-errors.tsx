import type { VNode } from 'preact';
import type { LabelErrors } from '../learning/scores.js';
import { quoted } from '../wording.js';

/** The lines of a caption that say what is wrong with a set of labels. */
export function LabelErrorLines({ missed, added }: LabelErrors): VNode {
  return (
    <>
      {missed.length > 0 && <b class="wrong">✗ missed {quoted(missed)}</b>}
      {added.length > 0 && <b class="wrong">✗ added {quoted(added)}</b>}
    </>
  );
}
