import type { Dataset, Described, Labelled, SkippedFile } from '../../datasets/dataset.js';
import type { FeatureTable } from '../../datasets/feature-table.js';
import { labelled } from '../../datasets/parts.js';
import type { Grouped } from '../../datasets/split.js';
import { openTable } from '../../datasets/tables/open-table.js';
import { labelColumnOf, noLabelColumn, type Table } from '../../datasets/tables/table.js';
import { InputError } from '../../errors.js';
import { emptyMatrix, type Matrix } from '../../learning/matrix.js';
import { digestOf } from '../../storage/digest.js';
import type { Listener } from '../events.js';
import { openFeatures, type Recipe } from '../feature-tables.js';
import type { Plan } from '../run.js';
import { announce, joinSides, labelledSourcesOf } from './discover.js';
import type { Examples } from './examples.js';

interface Found extends Described {
  readonly group: string;
  readonly source: FeatureTable;
  /** Among the source's rows. */
  readonly index: number;
  readonly width: number;
}

type Row = Found & Grouped;

/** Reads the tables twice, for the labels and then for the features, so that only one copy of those is ever held. */
export async function loadTableExamples(
  request: Plan['request'],
  notify: Listener,
  wanted?: Recipe,
): Promise<Examples<Row>> {
  const sets: Dataset<Found & Labelled>[] = [];
  const sources: FeatureTable[] = [];
  let recipe = wanted;
  for (const data of labelledSourcesOf(request)) {
    const table = (await openTable(data, request)) as Table;
    const source = openFeatures(table, request, recipe);
    if (labelColumnOf(table, request) === undefined) throw noLabelColumn(table);
    recipe ??= source.recipe;
    sources.push(source);
    sets.push(labelled(await survey(source), 'row'));
  }
  const dataset = joinSides(request, sets, 'row');
  announce(dataset, request, notify, 'row');
  const { files: rows, ...rest } = dataset;
  const odd = rows.find(({ width }) => width !== rows[0].width);
  if (odd)
    throw new InputError(
      `${odd.source.table.location} has ${odd.width} features, and ${request.data} has ${rows[0].width}. Make both the same way.`,
    );
  return {
    ...rest,
    rows,
    noun: 'row',
    recipe: recipe ?? {},
    featuresOf: (chosen: readonly Row[]) => gather(sources, chosen),
  };
}

async function survey(source: FeatureTable): Promise<Dataset<Found>> {
  const files: Found[] = [];
  const skipped: SkippedFile[] = [];
  let index = 0;
  for await (const { values, error = '', ...row } of source.rows()) {
    if (values)
      files.push({ ...row, group: digestOf(new Uint8Array(values.buffer)), source, index, width: values.length });
    else skipped.push({ origin: row.origin, reason: error });
    index++;
  }
  return { files, skipped, findings: source.findings, otherFiles: 0 };
}

async function gather(sources: readonly FeatureTable[], rows: readonly Row[]): Promise<Matrix> {
  const features = emptyMatrix(rows.length, rows[0].width);
  for (const source of sources) {
    const places = new Map(rows.flatMap((row, place) => (row.source === source ? [[row.index, place]] : [])));
    let index = 0;
    for await (const { values } of source.rows()) {
      const place = places.get(index++);
      if (place !== undefined && values) features.values.set(values, place * features.columns);
    }
  }
  return features;
}
