import pMap from 'p-map';
import type { ImageFile } from '../datasets/dataset.js';
import { withImageFile } from '../datasets/image-file.js';
import { StorageError } from '../errors.js';
import { rowOf } from '../learning/matrix.js';
import { listFormerCaches } from '../networks/released-specs.js';
import { identityOf, type NetworkSpec } from '../networks/spec.js';
import { digestInBackground, digestOf } from '../storage/digest.js';
import { FileError, listAll, type Store } from '../storage/store.js';
import {
  columnsIn,
  decodeEntries,
  decodeFeatures,
  decodeKeys,
  encodePack,
  lengthThrough,
  type PackEntry,
  type PackRow,
} from './pack.js';

export const FEATURES_FOLDER = 'features';

/** A pack's file in the cache. */
export interface PackFile {
  /** Its folder and name. */
  readonly key: string;
  readonly size: number;
}

/** A pack that a plan counted on is gone or damaged. A new plan featurizes its images again. */
export class StaleCacheError extends StorageError {
  override readonly name: string = 'StaleCacheError';

  constructor(location: string) {
    super(`The cached features in ${location} were damaged or removed. Run again to make them anew.`);
  }
}

const PACK_NAME = /^[0-9a-f]+\/[0-9a-f]+-(\d+)\.pack$/;
const INDEXES_AT_ONCE = 32;
const PACKS_AT_ONCE = 4;

/** Identifies a file's content: on disk by hashing it, in S3 by the listing's ETag, which costs no request. */
export async function cacheKeyOf(file: ImageFile): Promise<string> {
  return file.etag ? digestOf(`${file.etag} ${file.size}`) : withImageFile(file, digestInBackground);
}

/** The number of features that a pack holds for each image. */
export function widthOf({ key, size }: PackFile): number {
  return columnsIn(size, Number(PACK_NAME.exec(key)?.[1]));
}

/**
 * The features of many images from one network, in packs that never change, so that any number of runs can share it.
 */
export class FeatureCache {
  private readonly store: Store;
  private readonly folder: string;

  constructor(
    cache: Store,
    private readonly network: NetworkSpec,
  ) {
    this.store = cache.child(FEATURES_FOLDER);
    this.folder = digestOf(identityOf(network));
  }

  /**
   * The packs that hold any of `keys`, and the keys that none holds. `heicKeys` are those of HEIC files, for which
   * not every earlier release's features will do.
   */
  async lookUp(
    keys: Iterable<string>,
    heicKeys: ReadonlySet<string> = new Set(),
  ): Promise<{ readonly packs: PackFile[]; readonly missing: Set<string> }> {
    const missing = new Set(keys);
    let packs = await this.claimPacks(this.folder, missing);
    for (const { identity, differsForHeic } of listFormerCaches(this.network)) {
      if (missing.size === 0) break;
      const refused = differsForHeic ? heicKeys : undefined;
      packs = packs.concat(await this.claimPacks(digestOf(identity), missing, refused));
    }
    return { packs, missing };
  }

  async add(rows: readonly PackRow[]): Promise<PackFile> {
    const key = `${this.folder}/${digestOf(rows.map((row) => row.key).join())}-${rows.length}.pack`;
    const pack = encodePack(rows);
    await this.store.write(key, pack);
    return { key, size: pack.length };
  }

  /** Each image's digest and sketch, by its cache key. */
  async describe(packs: readonly PackFile[]): Promise<Map<string, PackEntry>> {
    const described = new Map<string, PackEntry>();
    const read = async (pack: PackFile): Promise<void> => {
      const entries = decodeEntries(await this.startOf(pack, 'entries'), pack.size);
      if (!entries) throw new StaleCacheError(this.store.locate(pack.key));
      for (const entry of entries) described.set(entry.key, entry);
    };
    await pMap(packs, read, { concurrency: INDEXES_AT_ONCE });
    return described;
  }

  /** Visits every row of the packs, holding only a few packs in memory. */
  async scan(packs: readonly PackFile[], visit: (key: string, values: Float32Array) => void): Promise<void> {
    const read = async ({ key }: PackFile): Promise<void> => {
      const pack = decodeFeatures(await this.readOrEmpty(key));
      if (!pack) {
        await this.store.remove(key);
        throw new StaleCacheError(this.store.locate(key));
      }
      for (const [row, each] of pack.keys.entries()) visit(each, rowOf(pack.features, row));
    };
    await pMap(packs, read, { concurrency: PACKS_AT_ONCE });
  }

  /** The folder's packs that hold any of `missing` and none of `refused`. It takes their keys out of `missing`. */
  private async claimPacks(folder: string, missing: Set<string>, refused?: ReadonlySet<string>): Promise<PackFile[]> {
    const packs: PackFile[] = [];
    const claim = async ({ key, size }: PackFile): Promise<void> => {
      if (missing.size === 0) return;
      const pack = { key: `${folder}/${key}`, size };
      const held = decodeKeys(await this.startOf(pack, 'keys'), size) ?? [];
      if (held.some((each) => refused?.has(each))) return;
      if (held.filter((each) => missing.delete(each)).length > 0) packs.push(pack);
    };
    await pMap(await listAll(this.store.child(folder)), claim, { concurrency: INDEXES_AT_ONCE });
    return packs;
  }

  private async startOf({ key, size }: PackFile, section: 'keys' | 'entries'): Promise<Uint8Array> {
    const rows = PACK_NAME.exec(key)?.[1];
    return rows ? this.readOrEmpty(key, Math.min(lengthThrough(section, Number(rows)), size + 1)) : new Uint8Array();
  }

  private async readOrEmpty(key: string, length?: number): Promise<Uint8Array> {
    try {
      return await this.store.read(key, { length });
    } catch (error) {
      if (error instanceof FileError) return new Uint8Array();
      throw error;
    }
  }
}
