import { Validations } from 'aws-cdk-lib';
import type { Construct } from 'constructs';

const REASONS: Readonly<Record<string, string>> = {
  S1: 'Access logs would add a line for every image that is read, and a second bucket. CloudTrail can log data events.',
  L1: 'The runtime is the Node version that the native layer is tested on.',
  IAM4: "Batch's instances use the policy that AWS publishes for ECS instances.",
  IAM5: "The wildcards are keys within one folder, a function's versions, job definitions, and actions that take no resource.",
  VPC7: 'The VPC holds only short-lived instances with no inbound rule. For flow logs, give your own.',
  SF1: "An execution's history has every event, and each step has its own log.",
  SF2: 'X-Ray would add only what the history shows.',
};

/** Tells cdk-nag, in any app that runs it, where Graft departs from its rules and why. */
export function acknowledgeExceptions(scope: Construct): void {
  for (const [rule, reason] of Object.entries(REASONS))
    Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}
