import type { ComponentChildren, VNode } from 'preact';
import type { Answer } from './answer.js';
import { describeVerdict } from './comparison-words.js';
import type { Evaluation } from './evaluation.js';
import { describeRuleCost } from './rule-outcome.js';

interface AnswerProps {
  readonly answer: Answer;
  readonly evaluation: Evaluation;
}

export function AnswerSection({ answer, evaluation }: AnswerProps): VNode {
  const { tone, title, sentences, finding, next } = answer;
  const { baseline, version, rule, featurizing } = evaluation;
  const noun = featurizing ? 'image' : 'row';
  return (
    <AnswerBox tone={tone} title={title} next={next}>
      <p>{sentences.join(' ')}</p>
      {baseline && baseline.version !== version && <p>{describeVerdict(baseline, noun)}</p>}
      {rule && <p>Those scores are without your rule. {describeRuleCost(rule, noun)}</p>}
      {finding && (
        <p>
          <b>Most serious finding:</b> {finding}
        </p>
      )}
    </AnswerBox>
  );
}

type BoxProps = Pick<Answer, 'tone' | 'title' | 'next'> & { readonly children?: ComponentChildren };

export function AnswerBox({ tone, title, next, children }: BoxProps): VNode {
  return (
    <section id="answer" class={tone}>
      <h2>{title}</h2>
      {children}
      <p>
        <b>Do this next:</b> {next}
      </p>
    </section>
  );
}
