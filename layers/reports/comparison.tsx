import type { VNode } from 'preact';
import type { Comparison, PairedRow } from '../comparison/compare.js';
import { describeComparison, describeVerdict } from './comparison-words.js';
import { Picture, Section } from './components.js';
import type { ReportData, Thumbnails } from './report-data.js';

interface ComparisonProps extends Pick<ReportData, 'changes' | 'thumbnails'> {
  readonly comparison: Comparison;
  readonly noun: string;
}

export function ComparisonSection({ comparison, noun, changes, thumbnails }: ComparisonProps): VNode {
  return (
    <Section id="baseline" title="Compared with the baseline">
      <p>
        <b class={comparison.verdict === 'worse' ? 'wrong' : undefined}>{describeVerdict(comparison, noun)}</b>
      </p>
      <ul>
        {describeComparison(comparison, noun).map((sentence) => (
          <li>{sentence}</li>
        ))}
      </ul>
      <Changes title="Broken" total={comparison.broken} rows={changes?.broken} thumbnails={thumbnails} />
      <Changes title="Fixed" total={comparison.fixed} rows={changes?.fixed} thumbnails={thumbnails} />
    </Section>
  );
}

interface ChangesProps {
  readonly title: 'Broken' | 'Fixed';
  readonly total: number;
  readonly rows?: readonly PairedRow[];
  readonly thumbnails?: Thumbnails;
}

function Changes({ title, total, rows = [], thumbnails }: ChangesProps): VNode | null {
  if (rows.length === 0) return null;
  const isFixed = title === 'Fixed';
  const words = (labels: readonly string[]): string => labels.join(', ') || 'no label';
  return (
    <>
      <h3>{rows.length < total ? `${title}: ${rows.length} of ${total}` : title}</h3>
      <div class="gallery" id={title.toLowerCase()}>
        {rows.map(({ origin, before, after }) => (
          <Picture origin={origin} source={thumbnails?.get(origin)}>
            <b class={isFixed ? 'right' : 'wrong'}>
              {isFixed ? '✓' : '✗'} now {words(after)}
            </b>
            <span>was {words(before)}</span>
          </Picture>
        ))}
      </div>
    </>
  );
}
