/** Gets the network that a Hub name stands for today. */

import * as z from 'zod';
import { InputError } from '../../errors.js';
import type { Store } from '../../storage/store.js';
import { commandLine } from '../../wording.js';
import type { Download } from '../download.js';
import { SourceError } from '../http.js';
import type { HubRevision } from '../hub-names.js';
import {
  CONFIG_FILE,
  DEFAULT_REVISION,
  type HubName,
  INDEX_FILE,
  isCommit,
  isSafetensorsName,
  PROCESSOR_FILES,
  WEIGHTS_FILE,
} from '../hub-names.js';
import { digestsOf, findModelFiles, jsonIn, type ModelFiles } from '../model-files.js';
import type { WeightStore, WeightStoreOptions } from '../weight-store.js';
import { RepositoryCache } from './cache.js';
import { describeFile, NoRepositoryError, RefusalError } from './client.js';
import { type KnownDigests, Snapshot } from './snapshot.js';

export interface HubNetwork {
  readonly files: ModelFiles;
  readonly digest: string;
  readonly hub: HubRevision;
}

export interface HubChecks {
  /** Published files, whose digests are trusted over what a server says. */
  readonly catalogue: readonly Download[];
  /** Whether the files in the folder say how images are prepared. */
  readonly statesItsInput: (folder: Store) => Promise<boolean>;
  /**
   * Called when the folder has the configuration, before the weights are downloaded. It throws to refuse the network.
   */
  readonly requireSupported: (folder: Store) => Promise<void>;
}

const indexFile = z.object({ weight_map: z.record(z.string(), z.string()) });

export async function fetchNetwork(name: HubName, weightStore: WeightStore, checks: HubChecks): Promise<HubNetwork> {
  const cache = new RepositoryCache(name.repository, weightStore);
  const snapshot = await openSnapshot(name, cache, weightStore.options, checks.catalogue);
  const { folder } = snapshot;
  const { commit } = snapshot.source;
  const read = [CONFIG_FILE];
  await snapshot.require(read);
  for (const file of PROCESSOR_FILES) if (await snapshot.fetchIfAny(file)) read.push(file);
  await checks.requireSupported(folder);

  const main = await fetchWeights(snapshot);
  read.push(main, ...(main === INDEX_FILE ? await fetchShards(snapshot) : []));
  const unknown = PROCESSOR_FILES.find((file) => snapshot.isUnknown(file));
  if (unknown && !(await checks.statesItsInput(folder))) throw snapshot.missingFileError(unknown);
  // Last, so that the revision keeps leading to a whole snapshot when a download fails.
  await cache.setCommit(name.revision, commit);

  const digests: Record<string, string> = {};
  for (const file of read) digests[file] = await snapshot.digestOf(file);
  const files = (await findModelFiles(folder.locate(main))) as ModelFiles;
  const digest = main === WEIGHTS_FILE ? digests[main] : (await digestsOf(files))[0];
  return { files, digest, hub: { repository: name.repository, commit, digests } };
}

/** Gives the name of the file to open. */
async function fetchWeights(snapshot: Snapshot): Promise<string> {
  for (const main of [WEIGHTS_FILE, INDEX_FILE]) if (await snapshot.fetchIfAny(main)) return main;
  if ([WEIGHTS_FILE, INDEX_FILE].some((main) => snapshot.isUnknown(main)))
    throw snapshot.missingFileError(WEIGHTS_FILE);
  const { repository } = snapshot.source;
  throw new InputError(
    `${repository} has no ${WEIGHTS_FILE}, and Graft reads no other weights from the Hub. Export it as ONNX, and name that file: ${commandLine(['optimum-cli', 'export', 'onnx', '--model', repository, 'onnx/'])}`,
  );
}

async function fetchShards(snapshot: Snapshot): Promise<string[]> {
  const { data } = indexFile.safeParse(await jsonIn(snapshot.folder, INDEX_FILE));
  const shards = [...new Set(Object.values(data?.weight_map ?? {}))].sort();
  if (shards.length === 0 || !shards.every(isSafetensorsName))
    throw new InputError(
      `${INDEX_FILE} of ${snapshot.source.repository} is damaged: it must list .safetensors files that are beside it. Name another revision or another network.`,
    );
  await snapshot.require(shards);
  return shards;
}

/** Asks the Hub which commit the revision stands for. If the Hub does not answer, or refuses, uses the cached commit. */
async function openSnapshot(
  name: HubName,
  cache: RepositoryCache,
  options: WeightStoreOptions,
  catalogue: readonly Download[],
): Promise<Snapshot> {
  const { repository, revision } = name;
  const advice = offlineAdvice(name);
  const at = (commit: string, outage?: SourceError | RefusalError): Snapshot => {
    const known = { [WEIGHTS_FILE]: findKnownDigests(catalogue, repository, commit) };
    return new Snapshot({ repository, commit, known, advice }, cache, options, outage);
  };
  const last = await cache.commitOf(revision);
  const cached = last !== undefined && (await cache.snapshot(last).stat(CONFIG_FILE)) ? last : undefined;
  if (cached && isCommit(revision)) return at(cached);
  try {
    const config = await describeFile(name, CONFIG_FILE, { ...options, attempts: cached ? 1 : undefined });
    if (typeof config === 'string') throw noConfigError(name, config);
    return at(isCommit(revision) ? revision : config.commit);
  } catch (error) {
    if (cached && error instanceof SourceError) return at(cached, error);
    if (cached && error instanceof RefusalError) {
      options.notify?.({ type: 'warning', message: `Using the cached copy of ${repository}: ${error.message}` });
      return at(cached, error);
    }
    // The name may as well be a mistyped path.
    const start = `There is no model at ${revision === DEFAULT_REVISION ? repository : `${repository}@${revision}`}, and`;
    if (error instanceof NoRepositoryError) throw new InputError(`${start} ${error.message}`);
    if (!(error instanceof SourceError)) throw error;
    throw new InputError(
      `${start} no repository of that name is cached or can be fetched from the Hugging Face Hub (${error.message}). If you meant a path, check it. Otherwise ${advice}`,
    );
  }
}

function findKnownDigests(catalogue: readonly Download[], repository: string, commit: string): KnownDigests {
  for (const { from, digest } of catalogue)
    if ('repository' in from && from.repository === repository)
      return from.commit === commit ? { digest } : { digestAtOtherCommit: digest };
  return {};
}

function noConfigError({ repository, revision }: HubName, answer: 'absent' | 'not-found'): InputError {
  if (answer === 'absent')
    return new InputError(
      `${repository} has no ${CONFIG_FILE}, so Graft cannot tell what network it holds. If it has an ONNX or Keras file, download that and name it.`,
    );
  const what = revision === DEFAULT_REVISION ? `a ${CONFIG_FILE}` : `the revision "${revision}"`;
  return new NoRepositoryError(
    `the Hugging Face Hub has no repository named ${repository} with ${what}. Check the spelling.`,
  );
}

function offlineAdvice({ repository, revision }: HubName): string {
  const pin = revision === DEFAULT_REVISION ? [] : ['--revision', revision];
  const command = commandLine(['hf', 'download', repository, ...pin, '--local-dir', 'FOLDER']);
  return `run "${command}" on a machine that is online, and name a copy of that folder.`;
}
