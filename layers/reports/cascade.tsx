import type { VNode } from 'preact';
import type { Point } from '../learning/ranking.js';
import type { CascadePoint } from '../training/pass-on.js';
import { type CascadeOutcome, describeCascade } from './cascade-outcome.js';
import { Section } from './components.js';
import { LineChart } from './line-chart.js';

export function CascadeSection(outcome: CascadeOutcome): VNode | null {
  const { seconds, curve, helps, asked } = outcome;
  const lead = describeCascade(outcome);
  if (!lead) return null;
  const toPoint = ({ passedOn, accuracy }: CascadePoint): Point => [
    seconds ? 1000 * (seconds.first + passedOn * seconds.second) : 100 * passedOn,
    100 * accuracy,
  ];
  const accuracies = curve.map(({ accuracy }) => 100 * accuracy);
  const chosen = { name: asked ? 'This model' : 'With --cascade', points: [toPoint(outcome)] };
  return (
    <Section id="cascade" title="Cascade" lead={lead}>
      <small>
        The accuracy on held-out training images, from the small network alone (left) to the plain model (right).
      </small>
      <div style={{ maxWidth: '480px' }}>
        <LineChart
          series={[{ name: 'Other thresholds', points: curve.map(toPoint) }, ...(helps ? [chosen] : [])]}
          x={{ title: seconds ? 'Milliseconds for an image, on one core' : 'Images passed on, %' }}
          y={{
            title: 'Accuracy, %',
            domain: [Math.min(...accuracies, 99), Math.min(Math.max(...accuracies) + 1, 100)],
          }}
          dots
        />
      </div>
    </Section>
  );
}
