import type { VNode } from 'preact';
import { grouped, percent } from '../wording.js';
import { Scroll, Section, Table } from './components.js';
import type { Evaluation } from './evaluation.js';

interface Cell {
  readonly row: number;
  readonly column: number;
  readonly count: number;
  /** The count as a share of its row. */
  readonly share: number;
}

const MAX_CLASSES_IN_TABLE = 20;
const MAX_HEATMAP_CELLS = 8000;
const MAX_PAIRS = 20;

/** The opacity of a cell's colour, from a share of 0 to a share of 1. */
type Opacities = readonly [least: number, most: number];
// Up to here, the page's text keeps a contrast of 4.5 to 1 on either colour, in light and in dark.
const BEHIND_TEXT: Opacities = [0.1, 0.55];
const WITHOUT_TEXT: Opacities = [0.35, 1];

export function Confusion({ confusion, perClass }: Evaluation): VNode {
  const labels = perClass.map(({ label }) => label);
  const cellAt = (count: number, row: number, column: number): Cell => ({
    row,
    column,
    count,
    share: count / (perClass[row].support || 1),
  });
  if (labels.length <= MAX_CLASSES_IN_TABLE) {
    const cells = confusion.map((counts, row) => counts.map((count, column) => cellAt(count, row, column)));
    return (
      <Section
        id="confusion"
        title="Confusion matrix"
        lead="Rows are true classes, columns are predictions. Each cell gives a count and its share of the row. Right answers are on the diagonal."
      >
        <Matrix labels={labels} cells={cells} />
      </Section>
    );
  }
  const filled = confusion.flatMap((counts, row) =>
    counts.flatMap((count, column) => (count > 0 ? cellAt(count, row, column) : [])),
  );
  filled.sort((a, b) => b.count - a.count);
  const pairs = filled.filter(({ row, column }) => row !== column).slice(0, MAX_PAIRS);
  return (
    <Section
      id="confusion"
      title="Confusion matrix"
      lead="Rows are true classes, columns are predictions: the diagonal is right, and any other mark is a mistake. The table names the commonest. evaluation.json has every count."
    >
      <div class="pair">
        <Heatmap labels={labels} cells={filled.slice(0, MAX_HEATMAP_CELLS)} />
        <Table
          columns={['True class', 'Predicted as', 'Count', 'Share of class']}
          text={2}
          rows={pairs.map(({ row, column, count, share }) => [
            labels[row],
            labels[column],
            grouped(count),
            percent(share),
          ])}
        />
      </div>
    </Section>
  );
}

function colourOf({ row, column, share }: Cell, [least, most]: Opacities): string {
  return `rgb(var(--${row === column ? 'right' : 'wrong'}) / ${(least + (most - least) * share).toFixed(2)})`;
}

function Matrix({ labels, cells }: { readonly labels: readonly string[]; readonly cells: readonly Cell[][] }): VNode {
  const upright = labels.some((label) => label.length * labels.length > 80);
  return (
    <Scroll label="Confusion matrix" style="max-height: none">
      <table class="matrix">
        <thead>
          <tr>
            <th scope="col">True class</th>
            {labels.map((label) => (
              <th scope="col" title={label}>
                <span class={upright ? 'upright' : undefined}>{label}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {cells.map((row, index) => (
            <tr>
              <th scope="row" title={labels[index]}>
                {labels[index]}
              </th>
              {row.map((cell) =>
                cell.count === 0 ? (
                  <td class="none">0</td>
                ) : (
                  <td style={{ background: colourOf(cell, BEHIND_TEXT) }}>
                    <b>{grouped(cell.count)}</b> <small>{percent(cell.share)}</small>
                  </td>
                ),
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroll>
  );
}

function Heatmap({ labels, cells }: { readonly labels: readonly string[]; readonly cells: readonly Cell[] }): VNode {
  const brief = (index: number): string => labels[index].slice(0, 30);
  return (
    <svg class="heatmap" viewBox={`0 0 ${labels.length} ${labels.length}`} role="img" aria-label="Confusion matrix">
      {cells.map((cell) => (
        <rect x={cell.column} y={cell.row} width="1" height="1" fill={colourOf(cell, WITHOUT_TEXT)}>
          <title>{`${brief(cell.row)} as ${brief(cell.column)}: ${cell.count} (${percent(cell.share)})`}</title>
        </rect>
      ))}
    </svg>
  );
}
