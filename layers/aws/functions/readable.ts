import { BUCKET_FOLDERS } from '../../contracts/workflow.js';
import { InputError } from '../../errors.js';
import { ownBucket, setting } from './step-handler.js';

/**
 * Refuses a place outside the named folders of the environment's bucket, the buckets granted to it, and `also`.
 * IAM would refuse most of those too, but later and less clearly, and it would not refuse the function's own disk.
 */
export function requireReadable(
  location: string,
  folders: readonly (keyof typeof BUCKET_FOLDERS)[],
  ...also: readonly string[]
): void {
  const own = folders.map((folder) => ownBucket().locate(BUCKET_FOLDERS[folder]));
  const granted = (JSON.parse(setting('readBuckets')) as string[]).map((bucket) => `s3://${bucket}`);
  if ([...own, ...granted, ...also].some((folder) => `${location}/`.startsWith(`${folder}/`))) return;
  throw new InputError(
    `This environment may not read ${location}. Put it under ${own[0]}/, or add its bucket to "readBuckets" in cdk.json and deploy again.`,
  );
}
