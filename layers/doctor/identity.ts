import { messageOf } from '../errors.js';
import { type CheckResult, failure, firstLine, ok } from './check.js';
import { type AwsCaller, queryCall, textsOf } from './signed-calls.js';

export interface Identity {
  readonly account: string;
  /** `aws`, `aws-cn` and so on. */
  readonly partition: string;
}

const SIGN_IN = 'Run "aws configure" or "aws sso login", or set AWS_PROFILE';

/** `current` is the region that Graft's commands use, and `wanted` the one that cdk.json deploys to. */
export function checkRegion(current?: string, wanted?: string): CheckResult {
  if (!current)
    return failure('no valid region is set', `Set AWS_REGION=${wanted ?? 'us-east-1'}, or run "aws configure"`);
  if (!wanted || wanted === current) return ok(current);
  return failure(
    `cdk.json deploys to ${wanted}, but Graft's commands would look in ${current}`,
    `Set AWS_REGION=${wanted}`,
  );
}

/** Gives an identity only if the credentials are for the wanted account, since checks of another would mislead. */
export async function checkCredentials(
  caller: AwsCaller,
  wantedAccount?: string,
): Promise<{ readonly result: CheckResult; readonly identity?: Identity }> {
  try {
    await caller.client.config.credentials();
  } catch (error) {
    return { result: failure(`none can be used: ${firstLine(messageOf(error))}`, SIGN_IN) };
  }
  try {
    // This call needs no permission, so a refusal is about the credentials themselves.
    const answer = await queryCall(caller, 'sts', { Action: 'GetCallerIdentity', Version: '2011-06-15' });
    const [account] = textsOf(answer, 'Account');
    const [arn] = textsOf(answer, 'Arn');
    if (!account || !arn) throw new Error('the answer names no account');
    if (wantedAccount && wantedAccount !== account) {
      const message = `they are for account ${account}, but cdk.json names ${wantedAccount}`;
      return { result: failure(message, `Set AWS_PROFILE to a profile of account ${wantedAccount}`) };
    }
    return { result: ok(arn), identity: { account, partition: arn.split(':')[1] } };
  } catch (error) {
    const cause = firstLine(messageOf(error));
    return {
      result: /Token|Signature|AccessDenied/.test((error as Error).name)
        ? failure(`AWS refuses them: ${cause}`, SIGN_IN)
        : failure(`they cannot be confirmed: ${cause}`, "Check the connection, the region's name and AWS_ENDPOINT_URL"),
    };
  }
}
