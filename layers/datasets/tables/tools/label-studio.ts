/** Label Studio's exports: JSON, which has whole tasks, and JSON-MIN and CSV, which have a row for each annotation. */

import { unescape as unescaped } from 'node:querystring';
import * as z from 'zod';
import { groupBy } from '../../../collections.js';
import { parseJson } from '../../../json.js';
import { counted, quoted } from '../../../wording.js';
import { hasImageExtension } from '../../file-names.js';
import { NO_ANSWER } from '../label-cells.js';
import { requireRowsFit } from '../row-limit.js';
import { type Row, type Table, tableOfRecords } from '../table.js';

type Cells = Row['cells'];

// A nested choice, like an item of a taxonomy, is the list of names from the top down to it.
const choice = z.union([z.string(), z.array(z.string()).transform((names) => names.join('/'))]);
const answer = z.object({ choices: z.array(choice).optional(), taxonomy: z.array(choice).optional() });
const result = z.object({
  from_name: z.string().optional(),
  value: answer
    .extend({ x: z.unknown().optional(), points: z.unknown().optional(), rle: z.unknown().optional() })
    .optional(),
});
const annotation = z.object({
  result: z.array(result),
  was_cancelled: z.boolean().nullish(),
  ground_truth: z.boolean().nullish(),
});
const tasks = z.array(z.object({ data: z.record(z.string(), z.unknown()), annotations: z.array(annotation) })).min(1);

const OWN_COLUMN = /^(id|annotator|annotation_id|created_at|updated_at|lead_time|agreement|reviews?)$/;
// An uploaded file, a file in local storage, an upload behind a proxy, or a file in a cloud bucket, in base64.
const SERVED_PATH =
  /^(?:https?:\/\/[^?]*?)?\/(?:data\/(?<upload>upload\/\d+\/.+)|data\/local-files\/?\?d=(?<local>.+)|storage-data\/uploaded\/?\?filepath=(?<proxied>.+)|tasks\/\d+\/(?:presign|resolve)\/?\?fileuri=(?<encoded>.+))$/;

/** Undefined unless the JSON is a list of tasks. Each question that was asked becomes a column. */
export function labelStudioTasks(location: string, json: unknown): Table | undefined {
  const { data } = tasks.safeParse(json);
  if (!data) return undefined;
  const questions = new Set<string>();
  const rowsByTask = data.map((task) => {
    const done = task.annotations.filter((each) => !each.was_cancelled);
    const truths = done.filter((each) => each.ground_truth && each.result.length > 0);
    const answers = (truths.length > 0 ? truths : done).map(answersIn);
    for (const question of answers.flatMap(Object.keys)) if (question !== 'bbox') questions.add(question);
    const cells = mapCells(task.data, (cell) => pathIn(cell) ?? cell);
    return answers.length === 0 ? [cells] : answers.map((each) => ({ ...cells, ...each }));
  });
  return tableOfTasks(location, rowsByTask, [...questions]);
}

/** Makes one row of each task's annotations. A question on which they differ has no answer. */
function tableOfTasks(location: string, rowsByTask: readonly Cells[][], questions: readonly string[]): Table {
  const disputes: string[][] = [];
  const records = rowsByTask.map((rows) => {
    const answersTo = (question: string): unknown[] =>
      rows.map((row) => row[question] ?? '').filter((cell) => cell !== '');
    const disputed = questions.filter((name) => new Set(answersTo(name).map((cell) => JSON.stringify(cell))).size > 1);
    if (disputed.length > 0) disputes.push(disputed);
    const agreed = questions.map((name) => [name, disputed.includes(name) ? NO_ANSWER : answersTo(name)[0]]);
    return { ...Object.assign({}, ...rows), ...Object.fromEntries(agreed) };
  });
  const message = `The annotators of ${counted(disputes.length, 'image')} in ${location} disagree on ${quoted([...new Set(disputes.flat())])}, so those have no label there. Mark one annotation of each as the ground truth, and export as JSON.`;
  const findings = disputes.length > 0 ? [{ kind: 'unlabelled' as const, message, origins: [] }] : [];
  return tableOfRecords(location, records, { findings, labelColumns: questions });
}

function answersIn({ result: results }: z.infer<typeof annotation>): Cells {
  // A choice that is about a region, and not the whole image, comes with coordinates.
  const entries = results.map(({ from_name = '', value = {} }) =>
    (value.x ?? value.points ?? value.rle) === undefined ? [from_name, labelsIn(value)] : ['bbox', true],
  );
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function labelsIn({ choices, taxonomy }: z.infer<typeof answer>): string[] | undefined {
  return (choices ?? taxonomy)?.toSorted();
}

/** Gives a JSON-MIN or CSV export a row for each image, and plain paths and labels. Any other table stays as it is. */
export async function withLabelStudioRows(table: Table): Promise<Table> {
  const hasServedPaths = Object.values(table.preview.at(0)?.cells ?? {}).some((cell) => pathIn(cell) !== undefined);
  if (!hasServedPaths && !['annotation_id', 'annotator'].every((name) => table.columns.includes(name))) return table;
  await requireRowsFit(table, { seed: 0 });
  const rows: Cells[] = [];
  for await (const { cells } of table.rows()) rows.push(mapCells(cells, plainCell));
  // Exports of two servers may have been joined, and their ids overlap.
  const identifyTask = (row: Cells): unknown =>
    row.id === undefined ? row : [row.id, ...Object.values(row).map(String).filter(hasImageExtension)].join();
  const questions = table.columns.filter((name) => !OWN_COLUMN.test(name));
  return tableOfTasks(table.location, [...groupBy(rows, identifyTask).values()], questions);
}

function plainCell(cell: unknown): unknown {
  const json = typeof cell === 'string' && /^(\[?\{|\[")/.test(cell) ? parseJson(cell) : cell;
  const labels = [json].flat().flatMap((each) => labelsIn(answer.safeParse(each).data ?? {}) ?? []);
  // A lone choice is written bare, so a list of names is one nested choice.
  return labels.length > 0 ? labels : (pathIn(cell) ?? choice.safeParse(json).data ?? cell);
}

function mapCells(cells: Cells, convert: (cell: unknown) => unknown): Cells {
  return Object.fromEntries(Object.entries(cells).map(([name, cell]) => [name, convert(cell)]));
}

/** The path that one of Label Studio's URLs stands for. It is absolute, as a path from another machine is. */
function pathIn(cell: unknown): string | undefined {
  const { upload, local, proxied, encoded } = (typeof cell === 'string' && SERVED_PATH.exec(cell)?.groups) || {};
  if (encoded) return Buffer.from(unescaped(encoded), 'base64url').toString();
  const path = upload ?? local ?? proxied;
  return path && `/${unescaped(path).replace(/^\/+/, '')}`;
}
