import { LIMITS } from '../limits.js';
import type { Archive, RangedFile } from './archive.js';

export interface OpenArchive {
  readonly file: RangedFile;
  readonly archive: Promise<Archive>;
}

/** Keeps archives open by their location, up to a total cost, and drops the least recently used first. */
class ArchiveCache {
  private readonly held: Map<string, OpenArchive & { cost: number }> = new Map();

  constructor(
    private readonly maxCost: number,
    private readonly costOf: (archive: Archive) => number,
  ) {}

  get(location: string): OpenArchive | undefined {
    const open = this.held.get(location);
    if (!open) return undefined;
    this.held.delete(location);
    this.held.set(location, open);
    return open;
  }

  add(file: RangedFile, archive: Promise<Archive>): OpenArchive {
    const open = { file, archive, cost: 0 };
    this.held.delete(file.location);
    this.held.set(file.location, open);
    archive.then(
      (opened) => {
        open.cost = this.costOf(opened);
        this.trim(open);
      },
      // A failure may be temporary, so it is not cached.
      () => this.held.delete(file.location),
    );
    return open;
  }

  private trim(newest: OpenArchive): void {
    let total = [...this.held.values()].reduce((sum, { cost }) => sum + cost, 0);
    for (const [location, open] of this.held) {
      if (total <= this.maxCost) return;
      if (open === newest || open.cost === 0) continue;
      this.held.delete(location);
      total -= open.cost;
    }
  }
}

const MAX_OPEN_ZIPS_AND_PARQUET_FILES = 4;

// An open zip or Parquet file holds unpacked content. An open tar holds only its index, which is slow to make again.
const zipsAndParquetFiles: ArchiveCache = new ArchiveCache(MAX_OPEN_ZIPS_AND_PARQUET_FILES, () => 1);
const tars: ArchiveCache = new ArchiveCache(LIMITS.archiveFiles, ({ sizes }) => sizes.size);

/** The archive as it was when it was last opened, if it is still open. */
export function knownArchive(location: string): OpenArchive | undefined {
  return cacheOf(location).get(location);
}

/** Opens an archive, unless it is open already and has not changed. */
export function openArchive(file: RangedFile): OpenArchive {
  const known = knownArchive(file.location);
  const isUnchanged =
    known?.file.size === file.size && known.file.etag === file.etag && known.file.modified === file.modified;
  return isUnchanged && known.file.encoding === file.encoding
    ? known
    : cacheOf(file.location).add(file, readIndex(file));
}

function cacheOf(location: string): ArchiveCache {
  return /\.tar$/i.test(location) ? tars : zipsAndParquetFiles;
}

async function readIndex(file: RangedFile): Promise<Archive> {
  if (/\.zip$/i.test(file.key)) return (await import('./zip.js')).openZip(file);
  if (/\.tar$/i.test(file.key)) return (await import('./tar.js')).openTar(file);
  return (await import('./parquet-images.js')).openParquetImages(file);
}
