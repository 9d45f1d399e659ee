import { LabelCopyFinder } from '../audit/label-copies.js';
import { groupBy } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import type { Dataset, Finding, ItemMetadata, Labelled, SkippedFile } from '../datasets/dataset.js';
import type { FeatureTable } from '../datasets/feature-table.js';
import { labelled, withoutPlaceholders } from '../datasets/given-split.js';
import { type Grouped, withGroups } from '../datasets/groups.js';
import { ignoredByFeatureTable } from '../datasets/ignored-options.js';
import { labelsOf } from '../datasets/label-sets.js';
import type { ReadingOptions } from '../datasets/options.js';
import { sharedFolderOf } from '../datasets/paths.js';
import { labelRuleOf, type WithRawLabels } from '../datasets/raw-labels.js';
import { withRepeatsJoined } from '../datasets/repeated-rows.js';
import { withOneSpelling } from '../datasets/spellings.js';
import { withSubjects } from '../datasets/subjects.js';
import { openTable } from '../datasets/tables/open-table.js';
import { requireRowsFit } from '../datasets/tables/row-limit.js';
import { noLabelColumn, type Table } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { type FeatureOrigin, openFeatures } from '../features/feature-tables.js';
import { emptyMatrix, type Matrix, rowOf } from '../learning/matrix.js';
import { layoutOf, USUAL_TWIN_RULE } from '../networks/layout.js';
import { announce, joinSources, labelledSourcesOf } from '../planning/discover.js';
import type { Plan } from '../run/run.js';
import { digestOf } from '../storage/digest.js';
import type { Examples } from '../training/examples.js';
import { counted, listed, quoted } from '../wording.js';
import { KeptRows } from './kept-rows.js';

interface Found extends ItemMetadata {
  readonly digest?: string;
  readonly original: string;
  readonly source: FeatureTable;
  /** Among the source's rows. */
  readonly index: number;
  readonly width: number;
}

type Row = Found & Grouped;
type Visitor = (place: number, features: Float32Array) => void;

interface Surveyed {
  readonly source: FeatureTable & { readonly featureOrigin: FeatureOrigin };
  readonly dataset: Dataset<Found>;
  /** The names of the columns that only encode the labels. */
  readonly labelCopies: readonly string[];
}

const ROWS_TO_JUDGE_BY = 1000;
// Equal rows count as copies only if a row is expected to equal at most this many others by chance.
const MAX_CHANCE_MATCHES = 0.05;

/** Large tables are read twice, for the labels and then for the features, so that only one copy of those is held. */
export async function loadTableExamples(
  request: Plan['request'],
  notify: Listener,
  wanted?: FeatureOrigin & { readonly labels?: readonly string[] },
): Promise<Examples<Row>> {
  const sets: Dataset<Found & Labelled>[] = [];
  const sources: FeatureTable[] = [];
  let featureOrigin: FeatureOrigin | undefined = wanted;
  const locations = labelledSourcesOf(request);
  let kept: KeptRows | undefined;
  for (const data of locations) {
    const table = (await openTable(data, request)) as Table;
    const knownLabels = wanted?.labels ?? [...new Set(sets[0]?.files.flatMap(labelsOf))];
    const read = (as?: FeatureOrigin): Promise<Surveyed> => {
      kept = locations.length === 1 ? new KeptRows() : undefined;
      return survey(openFeatures(table, request, as), { ...request, knownLabels }, kept);
    };
    const surveyed = await read(featureOrigin);
    const { source, dataset } = featureOrigin ? surveyed : await withoutLabelCopies(surveyed, read);
    featureOrigin ??= source.featureOrigin;
    sources.push(source);
    sets.push(labelled(dataset, 'row'));
  }
  const dataset = joinSources(request, sets, 'row');
  announce(dataset, request, notify, 'row');
  const { files: rows, ...rest } = dataset;
  const odd = rows.find(({ width }) => width !== rows[0].width);
  if (odd)
    throw new InputError(
      `${odd.source.table.location} has ${odd.width} features, and ${request.data} has ${rows[0].width}. Make both the same way.`,
    );
  const width = rows[0]?.width ?? 0;
  const network = featureOrigin?.features?.[0];
  return {
    ...rest,
    rows: withGroups(rows),
    noun: 'row',
    featureOrigin: featureOrigin ?? {},
    twinFeatures: {
      groups: [width],
      rule: network ? layoutOf(network, width).twinRule : USUAL_TWIN_RULE,
      scan: async (visit: Visitor): Promise<void> => {
        const matrix = kept?.peek();
        if (!matrix) return scan(sources, rows, visit);
        for (const [place, { index }] of rows.entries()) visit(place, rowOf(matrix, index));
      },
    },
    featuresOf: async (chosen: readonly Row[]) =>
      kept?.take(chosen.map(({ index }) => index)) ?? gather(sources, chosen),
  };
}

/** A model that is given its labels as features scores 100%, and has learnt nothing. */
async function withoutLabelCopies(
  surveyed: Surveyed,
  read: (as: FeatureOrigin) => Promise<Surveyed>,
): Promise<Surveyed> {
  const { source, labelCopies } = surveyed;
  if (labelCopies.length === 0) return surveyed;
  const columns = (source.columns ?? []).filter((name) => !labelCopies.includes(name));
  const used = columns.length > 0 ? await read({ columns }) : surveyed;
  const outcome = columns.length > 0 ? 'it is not used as a feature' : 'the scores mean nothing. Add other features';
  const message = `Column ${quoted(labelCopies)} has one value for each class, and is a copy of the label, so ${outcome}.`;
  const findings: Finding[] = [...surveyed.dataset.findings, { kind: 'label-copy', message, origins: [] }];
  return { ...used, dataset: { ...used.dataset, findings } };
}

async function survey(source: Surveyed['source'], options: ReadingOptions, kept?: KeptRows): Promise<Surveyed> {
  if (!source.labels) throw noLabelColumn(source.table);
  await requireRowsFit(source.table, options);
  const copies = new LabelCopyFinder();
  const stated: (Found & WithRawLabels)[] = [];
  const skipped: SkippedFile[] = [];
  const sample: Float32Array[] = [];
  let index = 0;
  for await (const { values, error = '', ...row } of source.rows()) {
    if (values) {
      const digest = digestOf(new Uint8Array(values.buffer));
      stated.push({ ...row, digest, original: digest, source, index, width: values.length });
      kept?.keep(index, values);
      if (source.columns && row.rawLabels) copies.add(JSON.stringify(row.rawLabels.names), values);
      if (sample.length < ROWS_TO_JUDGE_BY) sample.push(values);
    } else skipped.push({ origin: row.origin, reason: error });
    index++;
  }
  const { location } = source.table;
  const rule = labelRuleOf(location, stated, { ...options, notClasses: source.labels.notClasses });
  const identify = ({ origin, digest }: Found): string => `${origin} ${digest}`;
  const { files, findings } = withRepeatsJoined<Found>(location, stated.map(rule.apply), options, identify);
  const rows = mayMatchByChance(sample, files.length) ? asIndependent(files) : files;
  const names = source.columns ? `: ${listed(source.columns.map((name) => `"${name}"`))}` : '';
  const summary = `Read ${location} as a table of ${counted(files[0]?.width ?? 0, 'feature')}${names}.`;
  const grouped = withPatternGroups(source, withoutPlaceholders(withOneSpelling(rows, options.knownLabels)), options);
  const dataset: Dataset<Found> = {
    files: grouped.files,
    skipped,
    findings: [
      ...source.findings,
      ...rule.findings,
      ...findings,
      ...grouped.findings,
      ...ignoredByFeatureTable(location, options),
    ],
    otherFiles: 0,
    reading: { layout: 'feature-table', summary },
  };
  return { source, dataset, labelCopies: copies.find().flatMap((column) => source.columns?.[column] ?? []) };
}

/** Applies `--group-pattern` to the paths that the rows name, taken from the folder that holds them all. */
function withPatternGroups(
  { table, hasPaths }: FeatureTable,
  rows: readonly Found[],
  options: ReadingOptions,
): Pick<Dataset<Found>, 'files' | 'findings'> {
  if (options.groupPattern === undefined) return { files: rows, findings: [] };
  if (!hasPaths)
    throw new InputError(
      `--group-pattern needs a column of paths, and ${table.location} has none. Name the subjects' column with --group-column.`,
    );
  const paths = rows.map(({ origin }) => origin.replaceAll('\\', '/'));
  const start = sharedFolderOf(paths).length;
  return withSubjects(
    table.location,
    rows.map((row, at) => ({ ...row, key: paths[at].slice(start) })),
    options,
  );
}

/** With a few columns of a few values each, equal rows are not copies of each other. */
function mayMatchByChance(sample: readonly Float32Array[], rows: number): boolean {
  let expected = rows;
  for (let column = 0; column < (sample[0]?.length ?? 0) && expected > MAX_CHANCE_MATCHES; column++) {
    const sizes = [...groupBy(sample, (values) => values[column]).values()].map(({ length }) => length);
    expected *=
      sizes.reduce((pairs, size) => pairs + size * (size - 1), 0) / (sample.length * (sample.length - 1) || 1);
  }
  return expected > MAX_CHANCE_MATCHES;
}

// Numbered within their values and label, so that the split still ignores the order of the rows.
function asIndependent(rows: readonly Found[]): Found[] {
  const seen = new Map<string, number>();
  const counts = groupBy(rows, ({ digest }) => digest);
  return rows.map(({ digest, ...row }) => {
    if (counts.get(digest)?.length === 1) return row;
    const kind = `${digest} ${row.label}`;
    seen.set(kind, (seen.get(kind) ?? 0) + 1);
    return { ...row, original: digestOf(`${kind} ${seen.get(kind)}`) };
  });
}

async function gather(sources: readonly FeatureTable[], rows: readonly Row[]): Promise<Matrix> {
  const features = emptyMatrix(rows.length, rows[0].width);
  await scan(sources, rows, (place, values) => rowOf(features, place).set(values));
  return features;
}

async function scan(sources: readonly FeatureTable[], rows: readonly Found[], visit: Visitor): Promise<void> {
  for (const source of sources) {
    const places = new Map(rows.flatMap((row, place) => (row.source === source ? [[row.index, place]] : [])));
    let index = 0;
    for await (const { values } of source.rows()) {
      const place = places.get(index++);
      if (place !== undefined && values) visit(place, values);
    }
  }
}
