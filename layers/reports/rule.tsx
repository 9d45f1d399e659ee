import type { VNode } from 'preact';
import { Section, Table } from './components.js';
import { describeRuleCost, type RuleOutcome, ruleTable } from './rule-outcome.js';

export function RuleSection({ outcome, noun }: { readonly outcome: RuleOutcome; readonly noun: string }): VNode {
  const [columns, ...rows] = ruleTable(outcome);
  return (
    <Section
      id="rule"
      title="Your rule"
      lead={`Precision is how many of the ${noun}s that get a label truly have it. Recall is how many of those that have it get it. "Promised" means that the training set made Graft 90% sure of the rule, which the table then checks. The other scores on this page are the model's without the rule.`}
    >
      <p>
        <b>{describeRuleCost(outcome, noun)}</b>
      </p>
      <Table columns={columns} text={3} rows={rows} />
    </Section>
  );
}
