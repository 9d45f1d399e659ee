/**
 * The versions of a model, in a folder or an S3 prefix:
 *
 *     versions/<id>/     a model and the files of its run; written once
 *     history/<n>.json   what was added or went live, when and why; each is written once, and only if it is absent
 *
 * Two writers cannot both write entry n, so one of them reads the history again. No lock is needed.
 */

import pMap from 'p-map';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { RESULTS } from '../run/run.js';
import { listAll, type Store } from '../storage/store.js';
import type { Gate } from './gate.js';
import { describeVersion, readVersionFiles, type Version, type VersionFiles } from './version.js';

/** Where those who use the model find the live version. */
export interface LiveCopy {
  /** The id of the version that they get now, if there is one. */
  readId(): Promise<string | undefined>;
  /** That version, when the history lacks it, as it does if an earlier release wrote it. */
  readUnlisted(): Promise<{ readonly version: Version; readonly files: VersionFiles }>;
  write(version: Version, files: VersionFiles): Promise<void>;
}

export interface ListedVersion extends Version {
  readonly live: boolean;
  /** Why it did not go live, unless it has since. */
  readonly heldBack?: string;
}

interface Entry {
  readonly formatVersion: number;
  readonly at: string;
  readonly action: 'added' | 'held back' | 'rolled back';
  readonly version: Version;
  /** Why it was held back. */
  readonly reason?: string;
}

interface History {
  /** The number of the last entry. */
  readonly length: number;
  /** In the order in which they were added. */
  readonly versions: readonly ListedVersion[];
  readonly live?: ListedVersion;
}

const HISTORY_FORMAT = 1;
const HISTORY_FOLDER = 'history';
const ENTRY_NAME = /^\d{6,}\.json$/;
const READS_AT_ONCE = 16;

export class Versions {
  constructor(
    private readonly store: Store,
    private readonly copy: LiveCopy,
  ) {}

  folderOf(id: string): Store {
    return this.store.child(`versions/${id}`);
  }

  /** The id of the version that users of the model get now. */
  liveId(): Promise<string | undefined> {
    return this.copy.readId();
  }

  /** The oldest first, without those whose folder the user has removed. It writes nothing. */
  async list(): Promise<ListedVersion[]> {
    const liveId = await this.liveId();
    const { versions } = await this.readHistory();
    const isKept = await pMap(versions, ({ id }) => this.has(id), { concurrency: READS_AT_ONCE });
    const kept: Version[] = versions.filter(({ id }, at) => isKept[at] || id === liveId);
    if (liveId !== undefined && !kept.some(({ id }) => id === liveId))
      kept.push((await this.copy.readUnlisted()).version);
    return kept.map((version) => ({ ...version, live: version.id === liveId }));
  }

  /** Stores a version, and makes it live unless the gate refuses. A first version always passes. */
  async add(files: VersionFiles, gate: Gate, details: Partial<Version> = {}): Promise<ListedVersion> {
    const version = { ...describeVersion(files), ...details };
    await this.keepLiveCopy();
    await this.keep(version.id, files);
    for (;;) {
      const history = await this.readHistory();
      // A user who has removed the live version's folder and its copy is starting afresh.
      const live = history.live && (await this.has(history.live.id)) ? history.live : undefined;
      const reason = live && live.id !== version.id ? gate(live, version) : undefined;
      const entry = { action: reason ? 'held back' : 'added', version, reason } as const;
      if (live?.id !== version.id && !(await this.append(history, entry))) continue;
      await this.updateLiveCopy(reason ? undefined : { id: version.id, files });
      return { ...version, live: !reason, heldBack: reason };
    }
  }

  /** Makes the version whose id starts with `to` live or, by default, the latest older one that has been live. */
  async rollBack(to?: string): Promise<ListedVersion> {
    const { live, heldBack, ...version } = chooseVersion(await this.list(), this.store.location, to);
    await this.keepLiveCopy();
    let isDone = false;
    while (!isDone) isDone = await this.append(await this.readHistory(), { action: 'rolled back', version });
    await this.updateLiveCopy();
    return { ...version, live: true };
  }

  private async has(id: string): Promise<boolean> {
    return (await this.folderOf(id).stat(RESULTS.model)) !== undefined;
  }

  /** The model is written last, as the sign that the version is whole. */
  private async keep(id: string, files: VersionFiles): Promise<void> {
    if (await this.has(id)) return;
    const { [RESULTS.model]: model, ...others } = files;
    await this.folderOf(id).writeAll({ ...others, [RESULTS.model]: model });
  }

  /** Makes the live copy a version before anything replaces it, unless it is one. */
  private async keepLiveCopy(): Promise<void> {
    for (;;) {
      const id = await this.liveId();
      const history = await this.readHistory();
      const isListed = history.versions.some((version) => version.id === id);
      if (id === undefined || (isListed && (await this.has(id)))) return;
      const { version, files } = await this.copy.readUnlisted();
      await this.keep(version.id, files);
      // Another writer may have replaced the copy since it was looked at, with a version of its own.
      if (version.id !== id && id !== (await this.liveId())) continue;
      if (isListed || (await this.append(history, { action: 'added', version }))) return;
    }
  }

  /** Whoever writes the copy last finds the history unchanged afterwards, so the copy ends as the live version. */
  private async updateLiveCopy(fresh?: { readonly id: string; readonly files: VersionFiles }): Promise<void> {
    let written = fresh ? undefined : await this.liveId();
    for (;;) {
      const { live } = await this.readHistory();
      if (!live || live.id === written) return;
      const files = live.id === fresh?.id ? fresh.files : await readVersionFiles(this.folderOf(live.id));
      await this.copy.write(live, files);
      written = live.id;
    }
  }

  private append({ length }: History, entry: Omit<Entry, 'formatVersion' | 'at'>): Promise<boolean> {
    const content = JSON.stringify({ formatVersion: HISTORY_FORMAT, at: new Date().toISOString(), ...entry });
    return this.store.create(`${HISTORY_FOLDER}/${String(length + 1).padStart(6, '0')}.json`, content);
  }

  private async readHistory(): Promise<History> {
    const folder = this.store.child(HISTORY_FOLDER);
    const keys = await listEntries(this.store);
    const entries = await pMap(keys, (key) => readEntry(folder, key), { concurrency: READS_AT_ONCE });
    const versions = new Map<string, ListedVersion>();
    let live: ListedVersion | undefined;
    for (const { version, reason } of entries.filter((entry) => entry !== undefined)) {
      const known = versions.get(version.id);
      const hasBeenLive = known !== undefined && !known.heldBack;
      versions.set(version.id, { ...(known ?? version), live: false, heldBack: hasBeenLive ? undefined : reason });
      if (!reason) live = versions.get(version.id);
    }
    return { length: Number.parseInt(keys.at(-1) ?? '0', 10), versions: [...versions.values()], live };
  }
}

export async function hasHistory(store: Store): Promise<boolean> {
  return (await listEntries(store)).length > 0;
}

async function listEntries(store: Store): Promise<string[]> {
  return (await listAll(store.child(HISTORY_FOLDER))).map(({ key }) => key).filter((key) => ENTRY_NAME.test(key));
}

/** Undefined for an entry that a crash cut short, which can happen only on a disk with no hard links. */
async function readEntry(folder: Store, key: string): Promise<Entry | undefined> {
  const entry = parseJson(new TextDecoder().decode(await folder.read(key))) as Entry | undefined;
  if (entry && entry.formatVersion > HISTORY_FORMAT)
    throw new InputError(`${folder.locate(key)} was written by a newer Graft. Upgrade Graft.`);
  return entry?.version ? entry : undefined;
}

function chooseVersion(versions: readonly ListedVersion[], location: string, to?: string): ListedVersion {
  const listThem = 'To list the versions, run "graft versions".';
  if (to === undefined) {
    const liveAt = versions.findIndex(({ live }) => live);
    const previous = versions.findLast(({ heldBack }, at) => at < liveAt && !heldBack);
    if (previous) return previous;
    throw new InputError(`${location} has no version that was live before this one. ${listThem}`);
  }
  const matches = versions.filter(({ id }) => id.startsWith(to.toLowerCase()));
  if (matches.length === 1) return matches[0];
  const problem = matches.length === 0 ? 'no version' : 'several versions';
  throw new InputError(`${location} has ${problem} whose id starts with "${to}". ${listThem}`);
}
