import { posix } from 'node:path';
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { byteSize, grouped } from '../wording.js';
import type { Archive, RangedFile } from './archive.js';
import { FileError } from './store.js';

/** A file, folder or link in a tar. Its content starts at `offset`. */
interface Member {
  readonly type: Header['type'];
  readonly path: string;
  readonly linkpath: string;
  readonly offset: number;
  readonly size: number;
}

/** What pax headers and GNU long names say about the member that follows them. */
type Overrides = Partial<Pick<Member, 'path' | 'linkpath' | 'size'>>;

type ReadBytes = (offset: number, length: number) => Promise<Buffer>;

// A header takes one record, and content is padded to whole records.
const RECORD_BYTES = 512;
const EMPTY_RECORD: Buffer = Buffer.alloc(RECORD_BYTES);
const MAX_EXTENSION_BYTES: number = 2 ** 20;
const BLOCK_BYTES = { small: 2 ** 14, large: 2 ** 23 } as const;
const FILE_TYPES: readonly Member['type'][] = ['File', 'OldFile', 'ContiguousFile'];
const EXTENSION_TYPES: readonly Member['type'][] = [
  'ExtendedHeader',
  'OldExtendedHeader',
  'GlobalExtendedHeader',
  'NextFileHasLongPath',
  'NextFileHasLongLinkpath',
];
const LEADS_OUTSIDE = /^\/|^[a-z]:\/|(^|\/)\.\.(\/|$)/i;

/** Indexes an uncompressed tar file. Of two members with one path, the later counts, as when it is unpacked. */
export async function openTar(file: RangedFile): Promise<Archive> {
  const offsets = new Map<string, number>();
  const sizes = new Map<string, number>();
  const symbolicLinks = new Set<string>();
  for await (const { type, path, linkpath, offset, size } of membersOf(file)) {
    const key = keyOf(file, path);
    if (FILE_TYPES.includes(type)) {
      offsets.set(key, offset);
      sizes.set(key, size);
    } else if (type === 'SymbolicLink') symbolicLinks.add(key);
    else if (type === 'Link') {
      const target = keyOf(file, linkpath);
      if (sizes.has(target)) {
        offsets.set(key, offsets.get(target) as number);
        sizes.set(key, sizes.get(target) as number);
      } else if (!symbolicLinks.has(target)) {
        throw new InputError(
          `${file.location} has "${path}" as a hard link to "${linkpath}", which it lacks. Pack the folder again.`,
        );
      }
    }
    if (sizes.size > LIMITS.archiveFiles)
      throw new InputError(`${file.location} has over ${grouped(LIMITS.archiveFiles)} files. Unpack it first.`);
  }
  return {
    sizes,
    async read(key: string, start: number, end: number = Number.POSITIVE_INFINITY): Promise<Uint8Array> {
      const fault = (reason: string): FileError => new FileError(`${file.location}!/${key}`, reason);
      const length = Math.min(end, sizes.get(key) as number) - start;
      if (length > LIMITS.archiveMemberBytes)
        throw fault(`it is over the limit of ${byteSize(LIMITS.archiveMemberBytes)}; unpack the archive first`);
      return length > 0 ? file.read((offsets.get(key) as number) + start, length) : new Uint8Array();
    },
  };
}

function keyOf({ location }: RangedFile, path: string): string {
  const slashed = path.replaceAll('\\', '/');
  if (LEADS_OUTSIDE.test(slashed))
    throw new InputError(`${location} has the path "${path}", which leads out of it. Pack the folder again.`);
  // Bytes that are not UTF-8 all decode to this character, so two classes could get one name.
  if (path.includes('\ufffd'))
    throw new InputError(
      `${location} has the path "${path}", which is not UTF-8. Rename it and pack the folder again.`,
    );
  return posix.normalize(slashed);
}

/** A tar has no directory, so this goes from each header to the next. */
async function* membersOf(file: RangedFile): AsyncIterable<Member> {
  const read = blockReader(file);
  let overrides: Overrides = {};
  let hasEndMark = false;
  let position = 0;
  while (position + RECORD_BYTES <= file.size) {
    const record = await read(position, RECORD_BYTES);
    const offset = position + RECORD_BYTES;
    // Empty records end a tar. The walk goes on, since WebDataset's shards may be joined with `cat`.
    hasEndMark = record.equals(EMPTY_RECORD);
    if (hasEndMark) {
      position = offset;
      continue;
    }
    const header = headerOf(record);
    if (!header) throw position === 0 ? notTar(file, record) : damaged(file, position);
    const { type, path = '', linkpath = '', size = 0 } = header;
    if (type === 'SparseFile') throw hasSparseFile(file);
    let contentBytes = size;
    if (EXTENSION_TYPES.includes(type)) {
      if (size > MAX_EXTENSION_BYTES) throw damaged(file, position);
      overrides = { ...overrides, ...overridesIn(file, type, (await read(offset, size)).toString()) };
    } else {
      // `Header` can apply the overrides itself, but then loses a long link target and repeats a ustar prefix.
      const member = { type, path, linkpath, size, offset, ...overrides };
      yield member;
      [overrides, contentBytes] = [{}, member.size];
    }
    position = offset + Math.ceil(contentBytes / RECORD_BYTES) * RECORD_BYTES;
  }
  if (hasEndMark) return;
  if (position === 0) throw notTar(file, await read(0, file.size));
  throw new InputError(`${file.location} is cut short: it ends before its last file or its end mark. Get it again.`);
}

function headerOf(record: Buffer): Header | undefined {
  try {
    const header = new Header(record);
    return header.cksumValid ? header : undefined;
  } catch {
    // A field is marked as a base-256 number, and holds none.
    return undefined;
  }
}

function overridesIn(file: RangedFile, type: Member['type'], text: string): Overrides {
  if (type === 'GlobalExtendedHeader') return {};
  if (type === 'NextFileHasLongPath') return { path: text.split('\0')[0] };
  if (type === 'NextFileHasLongLinkpath') return { linkpath: text.split('\0')[0] };
  if (/^\d+ GNU\.sparse\./m.test(text)) throw hasSparseFile(file);
  const { path, linkpath, size } = Pax.parse(text);
  return { ...(path && { path }), ...(linkpath && { linkpath }), ...(size !== undefined && { size }) };
}

/** Reads ahead. In S3 a request costs as much time as some megabytes do, so blocks are large unless the members are. */
function blockReader(file: RangedFile): ReadBytes {
  let start = 0;
  let block: Uint8Array = new Uint8Array();
  return async (offset: number, length: number): Promise<Buffer> => {
    const end = start + block.length;
    if (offset + length > end) {
      const isAfterLargeMember = offset - end > BLOCK_BYTES.large / 2;
      const isLarge = file.location.startsWith('s3://') && !isAfterLargeMember;
      block = await file.read(offset, Math.max(length, isLarge ? BLOCK_BYTES.large : BLOCK_BYTES.small));
      start = offset;
    }
    return Buffer.from(block.buffer, block.byteOffset, block.length).subarray(offset - start, offset - start + length);
  };
}

function notTar({ location }: RangedFile, start: Buffer): InputError {
  return new InputError(
    start.toString('hex', 0, 2) === '1f8b'
      ? `${location} is compressed with gzip, so it cannot be read in place. Unpack it with "tar -xf" and name the folder.`
      : `${location} is not an uncompressed tar file, or is damaged. Unpack it and name the folder, or get it again.`,
  );
}

function damaged({ location }: RangedFile, position: number): InputError {
  return new InputError(`${location} is damaged: it has no valid header at byte ${grouped(position)}. Get it again.`);
}

function hasSparseFile({ location }: RangedFile): InputError {
  return new InputError(
    `${location} holds a sparse file, which cannot be read in place. Unpack it and name the folder.`,
  );
}
