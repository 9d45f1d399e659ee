/** Vertex AI's import files for image classification. */

import * as z from 'zod';
import { hasImageExtension } from '../../file-names.js';
import type { Line } from '../lines.js';
import { type Row, type Table, tableOfRows } from '../table.js';

const annotation = z.object({ displayName: z.string() }).transform(({ displayName }) => displayName);
const item = z.object({
  classificationAnnotation: annotation.optional(),
  classificationAnnotations: z.array(annotation).optional(),
  dataItemResourceLabels: z.record(z.string(), z.string()).optional(),
});
const ML_USE = /^(train(ing)?|test|validation|unassigned|)$/i;

/** Gives the JSON Lines form the usual columns. Any other table stays as it is. */
export async function withVertexRows(table: Table): Promise<Table> {
  if (!table.columns.includes('imageGcsUri')) return table;
  async function* rows(): AsyncIterable<Row> {
    for await (const row of table.rows()) yield { ...row, cells: usualCells(row.cells) };
  }
  return tableOfRows(table.location, rows, { hasMoreRowsThan: table.hasMoreRowsThan });
}

function usualCells({ imageGcsUri: path, boundingBoxAnnotations: bbox, ...rest }: Row['cells']): Row['cells'] {
  if (bbox !== undefined) return { path, bbox };
  const { data } = item.safeParse(rest);
  const split = splitOf(data?.dataItemResourceLabels?.['aiplatform.googleapis.com/ml_use']);
  return { path, label: data?.classificationAnnotations ?? data?.classificationAnnotation, split };
}

/** Whether lines are Vertex AI's CSV: no header, an optional split, a path, and any number of labels. */
export function isVertexCsv(lines: readonly Line[]): boolean {
  const rows = lines.map(vertexCells);
  const isName = (label: string): boolean => Number.isNaN(Number(label)) && !ML_USE.test(label);
  const isInBucket = rows.every(({ path }) => path.startsWith('gs://'));
  if (!rows.every(({ path }) => hasImageExtension(path))) return false;
  if (isInBucket) return rows.every(({ label }) => !label.some((name) => /^0?\.\d+$/.test(name)));
  const isRagged = new Set(rows.map(({ label }) => label.length).filter(Boolean)).size > 1;
  return isRagged && rows.every(({ label }) => label.every(isName));
}

export function vertexCells({ cells }: Line): Row['cells'] & { path: string; label: string[] } {
  const hasUse = ML_USE.test(cells[0]);
  const [path = '', ...labels] = cells.slice(Number(hasUse));
  return { path, label: labels.filter(Boolean), split: hasUse ? splitOf(cells[0]) : undefined };
}

function splitOf(use?: string): string | undefined {
  return use?.toLowerCase() === 'unassigned' ? undefined : use;
}
