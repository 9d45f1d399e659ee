import type { VNode } from 'preact';
import type { ExplanationAnswer } from '../../contracts/endpoint.js';
import { labelText } from '../../datasets/label-sets.js';
import { Bar, Picture } from '../../reports/components.js';
import { percent } from '../../wording.js';

/** One image that the user gave. It has neither a row nor a failure until it has been labelled. */
export interface Attempt {
  readonly key: number;
  readonly file: File;
  readonly row?: ExplanationAnswer;
  readonly failure?: string;
}

interface AnswerProps {
  readonly attempt: Attempt;
  /** Asks for another label's heat map. */
  readonly onChoose?: (label: string) => void;
}

export function Answer({ attempt: { file, row, failure }, onChoose }: AnswerProps): VNode {
  if (!row) {
    return (
      <section>
        <h2>{file.name}</h2>
        <p class={failure ? 'wrong' : 'lead'} role="status">
          {failure ?? 'Working…'}
        </p>
      </section>
    );
  }
  const { prediction, predictions, reason, familiarity, unfamiliar, picture, overlays, heatMaps, note } = row;
  const explained = heatMaps?.at(0)?.label;
  return (
    <section class="answer">
      <Picture origin={file.name} source={picture} overlay={overlays?.at(0)}>
        {explained !== undefined && <span>Evidence for {explained}</span>}
      </Picture>
      <div>
        <h2>{predictions ? labelText(predictions) : (prediction ?? 'Left unlabelled')}</h2>
        {reason && <p class="notice reason">Why a label was withheld: {reason}.</p>}
        {familiarity !== undefined && (
          <p class={unfamiliar ? 'notice unfamiliar' : 'lead'}>
            {unfamiliar ? (
              <>
                <b>Unfamiliar.</b> It is unlike the training images, so do not trust these probabilities.
              </>
            ) : (
              `It is like the training images (familiarity ${percent(familiarity)}).`
            )}
          </p>
        )}
        <table>
          <tbody>
            {listedClassesOf(row).map(({ label, probability }) => (
              <tr>
                <td>
                  {explained === undefined ? (
                    label
                  ) : (
                    <button
                      type="button"
                      aria-pressed={label === explained}
                      title="Show the evidence for this label"
                      onClick={() => onChoose?.(label)}
                    >
                      {label}
                    </button>
                  )}
                </td>
                <td class="number">
                  <Bar share={probability} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
        {note && <p class="lead">{note}</p>}
      </div>
    </section>
  );
}

/** The likeliest classes, followed by any other label that was predicted for the image. */
function listedClassesOf({
  top = [],
  predictions,
  probability = {},
}: ExplanationAnswer): { label: string; probability: number }[] {
  const likeliest = top.map((ranked) => ({
    label: ranked.description?.split(',')[0] ?? ranked.class,
    probability: ranked.probability,
  }));
  const others = (predictions ?? []).filter((label) => !top.some((ranked) => ranked.class === label));
  return [...likeliest, ...others.map((label) => ({ label, probability: probability[label] }))];
}
