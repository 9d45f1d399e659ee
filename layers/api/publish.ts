import type { Comparison } from '../comparison/compare.js';
import type { Listener } from '../contracts/events.js';
import { parseRequest, type Request, type RequestInput } from '../contracts/requests.js';
import { BUCKET_FOLDERS, functionName, type PublishOutcome } from '../contracts/workflow.js';
import { HeldBackError, InputError } from '../errors.js';
import { openCache } from '../features/open-cache.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import {
  compareWithLive,
  fetchNetworks,
  type LocalSetting,
  type LocatedCandidate,
} from '../local/compare-published.js';
import { versionOfFile } from '../models/model.js';
import { openPredictor, serializePredictor, specOf } from '../models/predictor.js';
import { findRunFolder } from '../run/baselines.js';
import { RESULTS } from '../run/run.js';
import { isFolder } from '../storage/folder-store.js';
import { statLocation } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import { makeGate } from '../versions/gate.js';
import { describeOutcome, prepareForServing } from '../versions/publishing.js';
import { makePublication, type Publication, parseCandidate, Registry, requireModelName } from '../versions/registry.js';
import { isOwnResult } from '../versions/run-folder.js';
import { readVersionFiles } from '../versions/version.js';
import { WeightStore } from '../weights/weight-store.js';
import { flagOf } from '../wording.js';
import { type Abortable, stoppingOn, unlessAborted } from './abort.js';

export type PublishOptions = RequestInput<'publish'> & NetworkOptions & Abortable & { readonly onEvent?: Listener };

export interface PublishedModel extends Publication, PublishOutcome {
  readonly inbox: string;
  readonly predictions: string;
  /** The Lambda functions that serve it. */
  readonly functions: { readonly onDemand: string; readonly athena: string };
  /** How it compares with the version that was live. Absent if there was none, or if that is this very version. */
  readonly baseline?: Comparison;
}

type PublishRequest = Request<'publish'>;

/**
 * Adds a version to a name in a deployed environment, whose inbox and functions use it from their next call.
 * @throws {HeldBackError} with the `PublishedModel`, if the version is stored and the gate keeps it from going live.
 */
export async function publish({
  cacheDir,
  mirror,
  onEvent,
  signal,
  ...options
}: PublishOptions): Promise<PublishedModel> {
  const notify = stoppingOn(signal, onEvent);
  const request = parseRequest('publish', options);
  const name = chooseName(request);
  const setting = {
    cache: openCache({ cacheDir }),
    weightStore: openWeightStore({ cacheDir, mirror }, notify),
    // Of a comparison, only the progress is told. Its notes and warnings are about data that the user did not name.
    notify: stoppingOn(signal, (event) => event.type === 'progress' && notify(event)),
    signal,
  };
  const { findDeployment, readingFrom } = await import('../aws/deployment.js');
  const { bucket } = await unlessAborted(signal, () => findDeployment(request.env));
  const add = (candidate: LocatedCandidate): Promise<PublishedModel> =>
    addVersion(candidate, { name, bucket }, request, setting);
  const { from, fromProfile } = request;
  if (from === undefined) return add(await openModelCandidate(request, bucket, setting.weightStore));
  const source = await unlessAborted(signal, () => findDeployment(from, fromProfile));
  return readingFrom(source, bucket, async () => add(await openPromoted(request.model, from, source.bucket)));
}

/** Also refuses the options that do not go together. */
function chooseName(request: PublishRequest): string {
  const { command, model, as, env, from, fromProfile, force, ifBetter, ...choices } = request;
  if (from === undefined) {
    if (fromProfile !== undefined)
      throw new InputError('--from-profile needs --from, the environment to read with it.');
    if (as === undefined) throw new InputError('--as is missing. It must be a name for the model.');
    return requireModelName(as);
  }
  const [choice] = Object.entries(choices).find(([, value]) => value !== undefined) ?? [];
  if (choice) throw new InputError(`${flagOf(choice)} cannot change a model that --from copies. Leave it out.`);
  return requireModelName(as ?? model);
}

function openCloudWeights(bucket: Store): WeightStore {
  return new WeightStore(bucket.child(BUCKET_FOLDERS.cache));
}

/** Opens a run, a model's file or a network, and converts its networks on this machine. */
async function openModelCandidate(
  request: PublishRequest,
  bucket: Store,
  weightStore: WeightStore,
): Promise<LocatedCandidate> {
  const location = await locateModel(request.model, bucket);
  const predictor = await openPredictor(location, weightStore, request);
  await fetchNetworks(specOf(predictor), openCloudWeights(bucket), weightStore);
  await prepareForServing(specOf(predictor), weightStore, request.weights);
  const run = predictor.model && (await findRunFolder(location));
  const files = { ...(run && (await readVersionFiles(run))) };
  if (run && !(await isOwnResult(run, RESULTS.examples))) delete files[RESULTS.examples];
  files[RESULTS.model] = Buffer.from(serializePredictor(predictor));
  return { files, source: request.model, run, weightStore };
}

/** A name that is no file or folder may be the id of a run in the environment. */
async function locateModel(model: string, bucket: Store): Promise<string> {
  const inRuns = `${BUCKET_FOLDERS.runs}/${model}/${RESULTS.model}`;
  const isRunId =
    /^[\w.@+=-]+$/.test(model) && !isFolder(model) && !(await statLocation(model)) && (await bucket.stat(inRuns));
  return isRunId ? bucket.locate(inRuns) : model;
}

/** Opens the live version of a name in another environment. */
async function openPromoted(name: string, env: string, bucket: Store): Promise<LocatedCandidate> {
  const registry = new Registry(bucket);
  const files = await registry.readFiles(await registry.current(name));
  return { files, source: `${name} in ${env}`, weightStore: openCloudWeights(bucket) };
}

async function addVersion(
  candidate: LocatedCandidate,
  { name, bucket }: { readonly name: string; readonly bucket: Store },
  { env, force, ifBetter }: PublishRequest,
  setting: LocalSetting,
): Promise<PublishedModel> {
  const registry = new Registry(bucket);
  const weightStore = openCloudWeights(bucket);
  const publication = await registry.find(name);
  const isRival = publication && publication.version !== versionOfFile(candidate.files[RESULTS.model]);
  const baseline = isRival
    ? await compareWithLive(candidate, { publication, registry, weightStore }, setting)
    : undefined;
  // A version that is held back needs its networks too, since a rollback can make it live.
  for (const { digest } of specOf(parseCandidate(candidate))) await candidate.weightStore.copyTo(weightStore, digest);

  setting.signal?.throwIfAborted();
  const gate = makeGate({ liveAtStart: publication?.version, comparison: baseline, force, ifBetter });
  const version = await registry.publish(name, candidate, gate, baseline);
  const published = {
    ...makePublication(name, version),
    inbox: bucket.locate(`${BUCKET_FOLDERS.inbox}/${name}/`),
    predictions: bucket.locate(`${BUCKET_FOLDERS.predictions}/${name}/`),
    functions: { onDemand: functionName(env, 'predict'), athena: functionName(env, 'athena') },
    live: version.live,
    heldBack: version.heldBack,
    baseline,
  };
  if (!version.live) throw new HeldBackError(describeOutcome(published, env), published);
  return published;
}
