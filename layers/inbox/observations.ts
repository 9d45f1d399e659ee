/** What the inbox keeps of each image for the daily check, so that no features are computed twice. */

import { SFNClient } from '@aws-sdk/client-sfn';
import pMap from 'p-map';
import { startExecution } from '../aws/executions.js';
import { ownBucket, setting } from '../aws/functions/step-handler.js';
import { spread } from '../collections.js';
import { BUCKET_FOLDERS, type DailyCheckInput, STEP_VARIABLES } from '../contracts/workflow.js';
import type { ImageFile } from '../datasets/dataset.js';
import { type PackedObservations, packObservations, unpackObservations } from '../drift/observation.js';
import type { ObservedImage } from '../drift/observed-image.js';
import { digestOf } from '../storage/digest.js';
import { awsProxyConfig } from '../storage/proxy.js';
import { listAll, readJson, type Store } from '../storage/store.js';
import type { Publication } from '../versions/registry.js';

interface StoredBatch extends PackedObservations {
  readonly formatVersion: 1;
  readonly files: readonly ImageFile[];
}

// A day, and then enough for the day's last call of the inbox to end.
const CHECK_AFTER_MS: number = (24 * 60 + 10) * 60_000;
// Far more images than a check compares.
const MAX_BATCHES = 2000;
const READS_AT_ONCE = 32;

export function hasDailyCheck(): boolean {
  return process.env[STEP_VARIABLES.dailyCheck] !== undefined;
}

/** Stores a batch, and starts the execution that checks it once the day is over. A day with no images starts none. */
export async function keepForDailyCheck(
  { name, version }: Publication,
  images: readonly ObservedImage[],
): Promise<void> {
  const day = new Date().toISOString().slice(0, 10);
  const batch: StoredBatch = {
    formatVersion: 1,
    files: images.map(({ file }) => file),
    ...packObservations(images.map(({ observation }) => observation)),
  };
  const text = JSON.stringify(batch);
  await openFolder(ownBucket(), name, version).write(`${day}/${digestOf(text)}.json`, text);

  const input: DailyCheckInput = { name, version, day, at: new Date(Date.parse(day) + CHECK_AFTER_MS).toISOString() };
  const stateMachine = { client: new SFNClient(await awsProxyConfig()), stateMachineArn: setting('dailyCheck') };
  // Only the first start under a name has an effect. A name has at most 80 characters.
  await startExecution(stateMachine, `${day}-${name.slice(0, 48)}-${digestOf(name + version).slice(0, 16)}`, input);
}

/** A version's images from after the day `since` up to `day`, or a sample of very many. Repeats of one count once. */
export async function readObserved(
  bucket: Store,
  { name, version, day }: DailyCheckInput,
  since: string = '',
): Promise<ObservedImage[]> {
  const folder = openFolder(bucket, name, version);
  const entries = await listAll(folder, { enter: (own) => own > since && own <= day });
  const batches = await pMap(spread(entries, MAX_BATCHES), ({ key }) => readJson<StoredBatch>(folder, key), {
    concurrency: READS_AT_ONCE,
  });
  const images = batches.flatMap((batch) =>
    unpackObservations(batch).map((observation, at) => ({ file: batch.files[at], observation })),
  );
  return [...new Map(images.map((image) => [image.file.etag, image])).values()];
}

function openFolder(bucket: Store, name: string, version: string): Store {
  return bucket.child(`${BUCKET_FOLDERS.observations}/${name}/${version}`);
}
