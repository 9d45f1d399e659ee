/**
 * The published names of an environment. `models/<name>/` has a name's versions and history, as a run folder has, and
 * the two files that the Lambda functions read: `current.json`, and the `<version>.json` that it names.
 */

import type { Baseline } from '../comparison/baseline.js';
import type { Comparison } from '../comparison/compare.js';
import { describeValue } from '../contracts/fields.js';
import { BUCKET_FOLDERS, MODEL_NAME } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { classNamesOf, type Predictor, parsePredictor } from '../models/predictor.js';
import { openBaseline } from '../run/baselines.js';
import { RESULTS } from '../run/run.js';
import { FileError, listAll, readJson, type Store, writeJson } from '../storage/store.js';
import type { WeightStore } from '../weights/weight-store.js';
import { quoted } from '../wording.js';
import type { Gate } from './gate.js';
import { describeVersion, readVersionFiles, type Version, type VersionFiles } from './version.js';
import { type ListedVersion, Versions } from './versions.js';

/** The content of `models/<name>/current.json`. */
export interface Publication {
  readonly formatVersion: number;
  readonly name: string;
  /** A digest of the model. */
  readonly version: string;
  /** The run, file or environment that it came from. */
  readonly source: string;
  readonly publishedAt: string;
}

/** A model that is to be published. */
export interface Candidate {
  readonly files: VersionFiles;
  readonly source: string;
}

const CURRENT = 'current.json';
const NAMES_SHOWN = 20;

export function isModelName(name: string): boolean {
  return MODEL_NAME.test(name);
}

export function requireModelName(name: unknown): string {
  if (typeof name === 'string' && isModelName(name)) return name;
  throw new InputError(
    `${describeValue(name)} cannot be a model's name. Use up to 64 letters, digits, hyphens and underscores.`,
  );
}

export function parseCandidate({ files, source }: Candidate): Predictor {
  return parsePredictor(files[RESULTS.model], source);
}

export function makePublication(name: string, { id, source = '' }: Version): Publication {
  return { formatVersion: 1, name, version: id, source, publishedAt: new Date().toISOString() };
}

/** The models that an environment serves, by name. */
export class Registry {
  private readonly store: Store;

  constructor(bucket: Store) {
    this.store = bucket.child(BUCKET_FOLDERS.models);
  }

  openVersions(name: string): Versions {
    const folder = this.store.child(requireModelName(name));
    return new Versions(folder, {
      readId: async (): Promise<string | undefined> => (await this.find(name))?.version,
      readUnlisted: async () => {
        const { version: id, source, publishedAt } = await this.current(name);
        const files = { [RESULTS.model]: await folder.read(`${id}.json`) };
        const labels = classNamesOf(parseCandidate({ files, source }));
        return { files, version: { ...describeVersion(files, publishedAt), labels, source } };
      },
      write: async (version: Version, files: VersionFiles): Promise<void> => {
        await folder.write(`${version.id}.json`, files[RESULTS.model]);
        await writeJson(folder, CURRENT, makePublication(name, version));
      },
    });
  }

  /** Stores a version, which goes live unless the gate refuses. `comparison` is with this name's live version. */
  publish(name: string, candidate: Candidate, gate: Gate, comparison?: Comparison): Promise<ListedVersion> {
    return this.openVersions(name).add(candidate.files, gate, {
      labels: classNamesOf(parseCandidate(candidate)),
      verdict: comparison?.verdict,
      comparedWith: comparison?.verdict && comparison.version,
      source: candidate.source,
    });
  }

  /** Undefined if nothing is published under this name. */
  find(name: string): Promise<Publication | undefined> {
    return readJson<Publication>(this.store, `${requireModelName(name)}/${CURRENT}`).catch((error: unknown) =>
      error instanceof FileError ? undefined : Promise.reject(error),
    );
  }

  async current(name: string): Promise<Publication> {
    const publication = await this.find(name);
    if (publication) return publication;
    const names = await this.names();
    const others = names.length > 0 ? ` The environment has ${quoted(names, NAMES_SHOWN)}.` : '';
    throw new InputError(
      `No model is published as "${name}".${others} Publish one with "graft publish <run> --as ${name} --env <name>".`,
    );
  }

  async load({ name, version }: Pick<Publication, 'name' | 'version'>): Promise<Predictor> {
    const key = `${name}/${version}.json`;
    return parsePredictor(await this.store.read(key), this.store.locate(key));
  }

  /** The model, with the other files of its run if it has any. */
  async readFiles({ name, version }: Publication): Promise<VersionFiles> {
    const others = await readVersionFiles(this.openVersions(name).folderOf(version));
    return { ...others, [RESULTS.model]: await this.store.read(`${name}/${version}.json`) };
  }

  /** Undefined for a plain network, which cannot be a baseline. */
  async openBaseline(publication: Publication, weightStore: WeightStore): Promise<Baseline | undefined> {
    if (!(await this.load(publication)).model) return undefined;
    const { name, version } = publication;
    const folder = this.openVersions(name).folderOf(version);
    const hasFolder = await folder.stat(RESULTS.model);
    return openBaseline(hasFolder ? folder.location : this.store.locate(`${name}/${version}.json`), weightStore);
  }

  async names(): Promise<string[]> {
    const entries = await listAll(this.store, { enter: (folder) => !folder.includes('/') });
    return entries.flatMap(({ key }) => (key.endsWith(`/${CURRENT}`) ? key.split('/')[0] : []));
  }
}
