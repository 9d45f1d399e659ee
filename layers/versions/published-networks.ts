import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { parsePredictor } from '../models/predictor.js';
import { listAll, type Store } from '../storage/store.js';

// A version's model is a `model.json`, or is named for its id.
const MODEL_KEY = /\/(model|[0-9a-f]{16})\.json$/;

/** The digests of the networks that an environment's published models need. Every version counts, since a rollback may make it live. */
export async function listPublishedNetworks(bucket: Store): Promise<Set<string>> {
  const store = bucket.child(BUCKET_FOLDERS.models);
  const digests = new Set<string>();
  for (const { key } of await listAll(store)) {
    if (!MODEL_KEY.test(key)) continue;
    const { model, network } = parsePredictor(await store.read(key), store.locate(key));
    for (const { digest } of network ?? model.features ?? []) digests.add(digest);
  }
  return digests;
}
