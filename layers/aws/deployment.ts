import { DescribeStateMachineCommand, paginateListStateMachines, SFNClient } from '@aws-sdk/client-sfn';
import { parseKnownFiles } from '@smithy/core/config';
import { BUCKET_COMMENT, stateMachineName } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { awsFault } from '../storage/aws-faults.js';
import { openStore } from '../storage/locations.js';
import { awsProxyConfig } from '../storage/proxy.js';
import { withIdentity } from '../storage/s3-client.js';
import { S3Store } from '../storage/s3-store.js';
import type { Store } from '../storage/store.js';
import { quoted } from '../wording.js';

/** A deployed environment, as a client sees it. */
export interface Deployment {
  readonly name: string;
  readonly client: SFNClient;
  readonly stateMachineArn: string;
  readonly bucket: Store;
}

/** With a `profile`, it looks in that profile's account and region. */
export async function findDeployment(name: string, profile?: string): Promise<Deployment> {
  const client = new SFNClient({
    ...(profile !== undefined && { profile, region: await readRegion(profile) }),
    maxAttempts: 6,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
    ...(await awsProxyConfig()),
  });
  try {
    for await (const { stateMachines = [] } of paginateListStateMachines({ client }, {})) {
      const stateMachineArn = stateMachines.find((machine) => machine.name === stateMachineName(name))?.stateMachineArn;
      if (!stateMachineArn) continue;
      const { definition = '{}' } = await client.send(new DescribeStateMachineCommand({ stateMachineArn }));
      const { Comment: comment } = JSON.parse(definition) as { Comment?: string };
      if (!comment?.startsWith(BUCKET_COMMENT)) continue;
      return { name, client, stateMachineArn, bucket: openStore(comment.slice(BUCKET_COMMENT.length)) };
    }
  } catch (error) {
    throw awsFault(error, `look for the environment "${name}"`);
  }
  throw new InputError(
    `The environment "${name}" is not deployed in ${await client.config.region()}. If it is in another region or account, ` +
      `${profile === undefined ? 'set AWS_REGION or AWS_PROFILE' : 'name another profile'}. Otherwise run "npx cdk deploy -c env=${name}".`,
  );
}

/** Runs `work` with the credentials that found `source` for every bucket but `target`, so no bucket policy is needed. */
export function readingFrom<T>(source: Deployment, target: Store, work: () => Promise<T>): Promise<T> {
  const { credentials, region } = source.client.config;
  return withIdentity({ credentials, region }, S3Store.parse(target.location).bucket, work);
}

// The SDK would prefer AWS_REGION to a profile's own region, and that variable is meant for the other environment.
async function readRegion(profile: string): Promise<string | undefined> {
  const profiles = await parseKnownFiles({});
  if (Object.hasOwn(profiles, profile)) return profiles[profile].region;
  const names = Object.keys(profiles);
  const known = names.length > 0 ? `Use one of ${quoted(names)}, or add` : 'Add';
  throw new InputError(`There is no AWS profile "${profile}". ${known} it with "aws configure --profile ${profile}".`);
}
