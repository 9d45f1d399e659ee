import pMap from 'p-map';
import { MAX_KEY_BYTES, type ObjectCreated, objectsOfEvent } from '../aws/functions/s3-events.js';
import { logger, ownBucket } from '../aws/functions/step-handler.js';
import { groupBy } from '../collections.js';
import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { isClutter } from '../datasets/file-names.js';
import type { ObservedImage } from '../drift/observed-image.js';
import { openPublished, type Published, resultOf } from '../published/published.js';
import { digestOf } from '../storage/digest.js';
import { FileError, readJson, writeJson } from '../storage/store.js';
import { isModelName } from '../versions/registry.js';
import { hasDailyCheck, keepForDailyCheck } from './observations.js';

interface Message {
  readonly messageId: string;
  readonly body: string;
}

export interface BatchResponse {
  readonly batchItemFailures: readonly { readonly itemIdentifier: string }[];
}

const MESSAGES_AT_ONCE = 32;

/** Labels the images of a batch of SQS messages. Only the messages that failed come again. */
export async function labelInbox({ Records }: { readonly Records: readonly Message[] }): Promise<BatchResponse> {
  const failed: Message[] = [];
  const fail = (messages: readonly Message[], error: unknown): void => {
    logger.error('Left for another try', { messages: messages.length, error });
    failed.push(...messages);
  };
  for (const [name, messages] of groupBy(Records, modelNameOf)) {
    try {
      if (name === undefined) throw new Error('The message is not about an object in the inbox');
      if (!isModelName(name))
        logger.warn(`Ignored ${messages.length} objects that are not in ${BUCKET_FOLDERS.inbox}/<model name>/`);
      else {
        const model = await openPublished(name);
        const observed: ObservedImage[] = [];
        await pMap(
          messages,
          (message) =>
            label(model, JSON.parse(message.body), observed).catch((error: unknown) => fail([message], error)),
          { concurrency: MESSAGES_AT_ONCE },
        );
        if (hasDailyCheck()) await keep(model, observed);
      }
    } catch (error) {
      fail(messages, error);
    }
  }
  return { batchItemFailures: failed.map(({ messageId }) => ({ itemIdentifier: messageId })) };
}

// A fault here fails no message: the images have their results, so another try would skip them.
async function keep({ publication, classifier }: Published, observed: readonly ObservedImage[]): Promise<void> {
  if (!classifier.predictor.model?.reference)
    logger.warn(
      `${publication.name} has no reference, so it gets no daily check. Train it with this Graft, and publish.`,
    );
  if (observed.length === 0) return;
  await keepForDailyCheck(publication, observed).catch((error: unknown) =>
    logger.error('The daily check may miss these images', { images: observed.length, error }),
  );
}

function modelNameOf({ body }: Message): string | undefined {
  try {
    const [, name, rest] = (JSON.parse(body) as ObjectCreated).detail.object.key.split(/\/|%2F/);
    return rest ? name : '';
  } catch {
    return undefined;
  }
}

// It labels the object as it is now, whichever write the event was about, so events may repeat and come in any order.
async function label(model: Published, event: ObjectCreated, observed: ObservedImage[]): Promise<void> {
  const bucket = ownBucket();
  for (const { key, size, etag } of await objectsOfEvent(bucket, event)) {
    if (key.endsWith('/') || key.split('/').some(isClutter)) continue;
    const target = resultKeyOf(key);
    const earlier = await readJson<{ etag?: string }>(bucket, target).catch((error: unknown) =>
      error instanceof FileError ? undefined : Promise.reject(error),
    );
    if (earlier?.etag === etag) continue;
    const origin = bucket.locate(key);
    const result = await model.classifier.classify({ origin, size, etag });
    // A newer write has its own event, whose result this one must not replace.
    if ((await bucket.stat(key))?.etag === etag)
      await writeJson(bucket, target, { formatVersion: 1, ...resultOf(model, origin, result), etag });
    const observation = hasDailyCheck() && result.error === undefined && result.observe();
    if (observation) observed.push({ file: { origin, size, etag }, observation });
  }
}

function resultKeyOf(key: string): string {
  const [, name, ...rest] = key.split('/');
  const folder = `${BUCKET_FOLDERS.predictions}/${name}`;
  const plain = `${folder}/${rest.join('/')}.json`;
  return Buffer.byteLength(plain) <= MAX_KEY_BYTES ? plain : `${folder}/${digestOf(key)}.json`;
}
