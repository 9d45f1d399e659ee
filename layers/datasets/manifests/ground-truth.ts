import { quoted } from '../../wording.js';
import { type Row, rowError, type Table, textOf } from '../tables/table.js';

interface LabelMetadata {
  readonly type?: string;
  readonly 'class-name'?: string;
  readonly 'class-map'?: Readonly<Record<string, string>>;
}

/** The column by which a SageMaker Ground Truth manifest is known. */
export const SOURCE_REF = 'source-ref';

const SUFFIX = '-metadata';

/** The class on a line of a Ground Truth manifest: from the labelling job `attribute`, or from whichever gives one. */
export function groundTruthLabel(table: Table, row: Row, attribute?: string): string | undefined {
  const jobs = Object.keys(row.cells).filter(
    (key) => key.endsWith(SUFFIX) && (attribute === undefined || key === attribute + SUFFIX),
  );
  const metadata = jobs.map((key) => (row.cells[key] ?? {}) as LabelMetadata);
  const whole = metadata.filter(({ type = '' }) => !/detection|segmentation/.test(type));
  if (whole.length === 0 && metadata.length > 0) {
    throw rowError(
      table,
      row,
      `it holds ${metadata[0].type} labels. Graft classifies whole images: use a manifest with image-level labels.`,
    );
  }
  const names = whole.flatMap((each) => each['class-name'] ?? Object.values(each['class-map'] ?? {}));
  const labels = [...new Set(names.map((name) => textOf(name).normalize()))];
  if (labels.length > 1) {
    throw rowError(
      table,
      row,
      `the image has the labels ${quoted(labels)}. Graft gives each image one class: keep one, or choose a job with --label-column.`,
    );
  }
  return labels[0] || undefined;
}
