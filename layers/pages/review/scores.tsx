import type { VNode } from 'preact';
import type { ModelComparison, Summary } from '../../contracts/review.js';
import { counted, grouped, percent } from '../../wording.js';
import { Button } from './button.js';
import { retrain } from './results.js';
import type { Store } from './store.js';

export function Scores({ store }: { readonly store: Store }): VNode {
  const { summary, isRetraining } = store.state;
  const { score, change, changed } = summary;
  const sinceTraining =
    changed > 0 ? `${counted(changed, 'label has', 'labels have')} changed.` : 'No label has changed.';
  return (
    <div class="scores">
      {score && <Score {...score} />}
      {change && <Comparison {...change} />}
      <div class="score">
        <Button shortcut="R" isMain={changed > 0} isDisabled={isRetraining} onPress={() => retrain(store)}>
          {isRetraining ? 'Training…' : score ? 'Retrain' : 'Train'}
        </Button>
        <small id="changed">{score ? sinceTraining : `${counted(changed, 'image has', 'images have')} a label.`}</small>
      </div>
    </div>
  );
}

function Score({ name, value, interval, trained, tested }: NonNullable<Summary['score']>): VNode {
  return (
    <div class="score" id="score">
      {name}
      <b>{percent(value)}</b>
      <small>
        95% interval {interval.map(percent).join(' to ')}. Trained on {grouped(trained)}, tested on {grouped(tested)}.{' '}
        <a href="report.html" target="_blank" rel="noopener">
          Report
        </a>
      </small>
    </div>
  );
}

const VERDICTS = {
  better: { title: 'Better', tone: 'right' },
  worse: { title: 'Worse', tone: 'wrong' },
  'no clear difference': { title: 'No clear difference', tone: undefined },
} as const;

function Comparison({ verdict, text }: ModelComparison): VNode {
  const { title, tone } = verdict ? VERDICTS[verdict] : { title: 'Not compared', tone: undefined };
  return (
    <div class="score" id="change">
      Against the version before
      <b class={tone}>{title}</b>
      <small>{text}</small>
    </div>
  );
}
