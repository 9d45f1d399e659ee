import type { VNode } from 'preact';
import type { Comparison, PairedRow } from '../comparison/compare.js';
import { findLabelErrors } from '../datasets/label-sets.js';
import { describeComparison } from './comparison-words.js';
import { Picture, Section } from './components.js';
import { LabelErrorLines } from './label-errors.js';
import type { ReportData, Thumbnails } from './report-data.js';

interface ComparisonProps extends Pick<ReportData, 'changes' | 'thumbnails'> {
  readonly comparison: Comparison;
  readonly noun: string;
  readonly isMultiLabel: boolean;
}

export function ComparisonSection({ comparison, noun, changes, ...shown }: ComparisonProps): VNode {
  return (
    <Section
      id="baseline"
      title="Compared with the baseline"
      lead={`The baseline is version ${comparison.version}. Fixed: only this model gets it right. Broken: only the baseline does. A point is one ${noun} in a hundred.`}
    >
      <ul>
        {describeComparison(comparison, noun).map((sentence) => (
          <li>{sentence}</li>
        ))}
      </ul>
      <Changes title="Broken" total={comparison.broken} rows={changes?.broken} {...shown} />
      <Changes title="Fixed" total={comparison.fixed} rows={changes?.fixed} {...shown} />
    </Section>
  );
}

interface ChangesProps {
  readonly title: 'Broken' | 'Fixed';
  readonly total: number;
  readonly rows?: readonly PairedRow[];
  readonly thumbnails?: Thumbnails;
  readonly isMultiLabel: boolean;
}

function Changes({ title, total, rows = [], thumbnails, isMultiLabel }: ChangesProps): VNode | null {
  if (rows.length === 0) return null;
  const isFixed = title === 'Fixed';
  const words = (labels: readonly string[]): string => labels.join(', ') || 'no label';
  return (
    <>
      <h3>{rows.length < total ? `${title}: ${rows.length} of ${total}` : title}</h3>
      <div class="gallery" id={title.toLowerCase()}>
        {rows.map(({ origin, labels, before, after }) => (
          <Picture origin={origin} source={thumbnails?.get(origin)}>
            {isMultiLabel && !isFixed ? (
              <LabelErrorLines {...findLabelErrors(labels, after)} />
            ) : (
              <b class={isFixed ? 'right' : 'wrong'}>
                {isFixed ? '✓' : '✗'} now {words(after)}
              </b>
            )}
            <span>was {words(before)}</span>
          </Picture>
        ))}
      </div>
    </>
  );
}
