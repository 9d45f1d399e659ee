import { isAscii, isUtf8 } from 'node:buffer';
import { constants, crc32, inflateRawSync } from 'node:zlib';
import yauzl from 'yauzl';
import { InputError, messageOf, StorageError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { byteSize, grouped } from '../wording.js';
import { type Archive, type RangedFile, requireExpansionLimit } from './archive.js';
import { FileError } from './store.js';
import { decodeText, EncodingError, ZIP_CODE_PAGE } from './text.js';

interface Member {
  readonly offset: number;
  readonly packedSize: number;
  readonly size: number;
  readonly checksum: number;
  readonly method: number;
  readonly isEncrypted: boolean;
}

interface NamedMember extends Member {
  readonly name: string;
  /** Set if the zip does not state the name's encoding. `name` may then be wrong. */
  readonly rawName?: Buffer;
}

const METHODS = { stored: 0, deflate: 8 } as const;
const UTF8_FLAG = 0x800;
const UNICODE_PATH_FIELD = 0x7075;
const LOCAL_HEADER = { bytes: 30, nameLengthAt: 26, extraLengthAt: 28 } as const;
// Enough for nearly every name and extra field, so that one request gets the header and the content.
const USUAL_HEADER_BYTES = 1024;
const DIRECTORY_BLOCK_BYTES: number = 2 ** 20;
// A read of up to `wanted` bytes, such as a file's signature, inflates only the first `packed` bytes of the member.
const PEEK = { wanted: 256, packed: 4096 } as const;

/** Reads a zip file's directory, and refuses a zip bomb, or a file that has a path that leads out of it. */
export async function openZip(file: RangedFile, maxMemberBytes: number = LIMITS.archiveMemberBytes): Promise<Archive> {
  const members = await readDirectory(file);
  const expanded = [...members.values()].reduce((total, { size }) => total + size, 0);
  requireExpansionLimit(file.location, file.size, expanded, 'If you trust it, unpack it and name the folder.');
  // A table is read in many ranges, and would be inflated again for each.
  let table: { readonly key: string; readonly content: Uint8Array } | undefined;
  return {
    sizes: new Map([...members].map(([key, { size }]) => [key, size])),
    async read(key: string, start: number, end?: number): Promise<Uint8Array> {
      if (table?.key === key && end !== undefined) return table.content.subarray(start, end);
      const isPeek = end !== undefined && end <= PEEK.wanted;
      const content = await readMember(file, key, members.get(key) as Member, isPeek, maxMemberBytes);
      if (end !== undefined && !isPeek) table = { key, content };
      return content.subarray(start, end);
    },
  };
}

/** Opens a zip that is in memory. `location` is its name in error messages. */
export function openZipBytes(location: string, bytes: Uint8Array): Promise<Archive> {
  const read = async (offset: number, length: number): Promise<Uint8Array> => bytes.subarray(offset, offset + length);
  return openZip({ key: location, location, size: bytes.length, read });
}

/** The first member whose path ends in `ending`, of a zip that is in memory. */
export async function unzipMember(location: string, bytes: Uint8Array, ending: string): Promise<Uint8Array> {
  const zip = await openZipBytes(location, bytes);
  const key = [...zip.sizes.keys()].find((each) => each.endsWith(ending));
  if (key === undefined) throw new InputError(`${location} has no file whose name ends in ${ending}. Get it again.`);
  return zip.read(key, 0);
}

async function readDirectory(file: RangedFile): Promise<Map<string, Member>> {
  const entries = await readEntries(file);
  // macOS and Info-ZIP write UTF-8 without the flag that says so. A short name in another encoding may be valid UTF-8
  // by chance, so the names are judged together.
  const isAllUtf8 = entries.every(({ rawName }) => rawName === undefined || isUtf8(rawName));
  const encoding = isAllUtf8 ? undefined : file.encoding;
  const members = new Map<string, Member>();
  for (const { name, rawName, ...member } of entries) {
    const decoded = rawName === undefined ? name : decodeName(file, rawName, encoding);
    const key = decoded.replaceAll('\\', '/').replace(/^(\.\/)+/, '');
    if (yauzl.validateFileName(key) !== null)
      throw new InputError(`${file.location} has the path "${key}", which leads out of it. Pack the folder again.`);
    if (key !== '' && !key.endsWith('/')) members.set(key, member);
  }
  return members;
}

async function readEntries(file: RangedFile): Promise<NamedMember[]> {
  const entries: NamedMember[] = [];
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(new BlockReader(file), file.size, { decodeStrings: false });
    if (zip.entryCount > LIMITS.archiveFiles)
      throw new InputError(`${file.location} has over ${grouped(LIMITS.archiveFiles)} files. Unpack it first.`);
    for await (const entry of zip.eachEntry()) {
      const { generalPurposeBitFlag: flags, fileNameRaw, extraFields } = entry;
      const isStated = (flags & UTF8_FLAG) !== 0 || extraFields.some(({ id }) => id === UNICODE_PATH_FIELD);
      entries.push({
        name: yauzl.getFileNameLowLevel(UTF8_FLAG, fileNameRaw, extraFields, false),
        rawName: isStated || isAscii(fileNameRaw) ? undefined : fileNameRaw,
        offset: entry.relativeOffsetOfLocalHeader,
        packedSize: entry.compressedSize,
        size: entry.uncompressedSize,
        checksum: entry.crc32,
        method: entry.compressionMethod,
        isEncrypted: entry.isEncrypted(),
      });
    }
  } catch (error) {
    if (error instanceof InputError || error instanceof StorageError) throw error;
    throw new InputError(`${file.location} is not a zip file, or is cut short (${messageOf(error)}). Get it again.`);
  }
  return entries;
}

function decodeName({ location }: RangedFile, name: Buffer, encoding: string = 'utf-8'): string {
  if (encoding === ZIP_CODE_PAGE) return yauzl.getFileNameLowLevel(0, name, [], false);
  try {
    return decodeText(location, name, encoding);
  } catch {
    throw new EncodingError(
      `${location} has names that are not valid ${encoding.toUpperCase()}, such as "${name}". Name their encoding with --encoding, such as gbk, shift_jis or, for Western European names, ${ZIP_CODE_PAGE}.`,
    );
  }
}

async function readMember(
  file: RangedFile,
  key: string,
  member: Member,
  isPeek: boolean,
  maxBytes: number,
): Promise<Uint8Array> {
  const fault = (reason: string): FileError => new FileError(`${file.location}!/${key}`, reason);
  if (member.isEncrypted) throw fault('it has a password; unpack the archive first');
  if (member.method !== METHODS.stored && member.method !== METHODS.deflate)
    throw fault('it is not packed with Deflate; unpack the archive first');
  if (!isPeek && Math.max(member.size, member.packedSize) > maxBytes)
    throw fault(`it is over the limit of ${byteSize(maxBytes)}; unpack the archive first`);

  const packed = await readPacked(file, member, isPeek ? Math.min(member.packedSize, PEEK.packed) : member.packedSize);
  const content = member.method === METHODS.stored ? packed : inflated(packed, member, isPeek);
  if (content && (isPeek || crc32(content) === member.checksum)) return content;
  throw fault('it is damaged in the archive');
}

async function readPacked(file: RangedFile, { offset }: Member, length: number): Promise<Uint8Array> {
  const bytes = await file.read(offset, USUAL_HEADER_BYTES + length);
  if (bytes.length < LOCAL_HEADER.bytes) return new Uint8Array();
  const header = new DataView(bytes.buffer, bytes.byteOffset);
  const [name, extra] = [LOCAL_HEADER.nameLengthAt, LOCAL_HEADER.extraLengthAt].map((at) => header.getUint16(at, true));
  const start = LOCAL_HEADER.bytes + name + extra;
  return start <= USUAL_HEADER_BYTES ? bytes.subarray(start, start + length) : file.read(offset + start, length);
}

// The directory may lie about the size, so the size that it gives is enforced.
function inflated(packed: Uint8Array, { size }: Member, isPeek: boolean): Uint8Array | undefined {
  try {
    return inflateRawSync(packed, {
      maxOutputLength: Math.max(size, 1),
      finishFlush: isPeek ? constants.Z_SYNC_FLUSH : constants.Z_FINISH,
    });
  } catch {
    return undefined;
  }
}

/** yauzl reads the directory an entry at a time, which in S3 would be two requests for each file. */
class BlockReader extends yauzl.RandomAccessReader {
  private start: number = 0;
  private block: Uint8Array = new Uint8Array();

  constructor(private readonly file: RangedFile) {
    super();
  }

  override read(
    to: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null) => void,
  ): void {
    const copy = async (): Promise<void> => {
      const isHeld = position >= this.start && position + length <= this.start + this.block.length;
      if (!isHeld) {
        this.block = await this.file.read(position, Math.max(length, DIRECTORY_BLOCK_BYTES));
        this.start = position;
      }
      to.set(this.block.subarray(position - this.start, position - this.start + length), offset);
    };
    copy().then(() => done(null), done);
  }
}
