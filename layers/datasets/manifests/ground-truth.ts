import { quoted } from '../../wording.js';
import type { LabelOptions } from '../options.js';
import type { RawLabels } from '../raw-labels.js';
import { type Row, rowError, simplified, type Table, textOf } from '../tables/table.js';

interface LabelMetadata {
  readonly type?: string;
  readonly 'job-name'?: string;
  readonly 'class-name'?: string;
  readonly 'class-map'?: Readonly<Record<string, string>>;
}

interface Attribute extends LabelMetadata {
  readonly name: string;
}

/** The column that identifies a SageMaker Ground Truth manifest. */
export const SOURCE_REF = 'source-ref';

const SUFFIX = '-metadata';

/** The labels on a line of a Ground Truth or Rekognition manifest: from the job `labelColumn`, or from all. */
export function groundTruthLabels(
  table: Table,
  row: Row,
  { labelColumn, multiLabel }: LabelOptions,
): RawLabels | undefined {
  const jobs = Object.keys(row.cells).filter(
    (key) => key.endsWith(SUFFIX) && (labelColumn === undefined || key === labelColumn + SUFFIX),
  );
  const metadata = jobs.map(
    (key): Attribute => ({ ...(row.cells[key] as LabelMetadata), name: key.slice(0, -SUFFIX.length) }),
  );
  const verification = metadata.find(({ type }) => type === 'groundtruth/label-verification');
  if (verification && labelColumn === undefined) {
    const problem = `"${verification.name}" is a label verification job, whose answers are verdicts on other labels`;
    throw rowError(table, row, `${problem}. Name the job that gave the classes with --label-column.`);
  }
  const whole = metadata.filter(({ type = '' }) => !/detection|segmentation/.test(type));
  if (whole.length === 0 && metadata.length > 0) {
    throw rowError(
      table,
      row,
      `it holds ${metadata[0].type} labels. Graft classifies whole images: use a manifest with image-level labels.`,
    );
  }
  const answers = whole.filter((each) => namesIn(each).length > 0 || (isMultiLabel(each) && each['class-map']));
  if (answers.length === 0) return undefined;
  const names = [...new Set(answers.flatMap(namesIn))];
  const disagree = answers.some((each) => namesIn(each).length < names.length);
  if (disagree && !multiLabel && !isOneLabelling(answers)) {
    throw rowError(
      table,
      row,
      `the image has the labels ${quoted(names)} from different jobs. Choose a job with --label-column, or take them all with --multi-label.`,
    );
  }
  return { form: answers.some(isMultiLabel) ? 'set' : 'list', names };
}

function isMultiLabel({ type = '' }: LabelMetadata): boolean {
  return type.endsWith('multilabel');
}

function namesIn(metadata: LabelMetadata): string[] {
  const names = [metadata['class-name'] ?? Object.values(metadata['class-map'] ?? {})].flat();
  return [...new Set(names.map((name) => textOf(name).normalize()))].filter((name) => name !== '');
}

/** Whether these are one image's labels from Rekognition, which share a job or are each named for their label. */
function isOneLabelling(attributes: readonly Attribute[]): boolean {
  const job = attributes[0]['job-name'];
  const isNamedForLabel = (each: Attribute): boolean =>
    !isMultiLabel(each) && simplified(each.name).endsWith(simplified(namesIn(each)[0]));
  return (
    (job !== undefined && attributes.every((each) => each['job-name'] === job)) || attributes.every(isNamedForLabel)
  );
}
