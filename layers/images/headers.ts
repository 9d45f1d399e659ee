/** What `sharp().metadata()` would say of a JPEG or PNG, at a hundredth of its cost. */
export interface Header {
  readonly width: number;
  readonly height: number;
  /** The ICC profile of a colour JPEG. */
  readonly profile?: Buffer;
  /**
   * Whether the file is complete, upright, opaque, 8-bit and has common colour components. All decoders read such a
   * file alike.
   */
  readonly plain: boolean;
  /**
   * The EXIF orientation, from 1 to 8. It is set only for an 8-bit JPEG with common colour components. Unlike a `plain`
   * file, that may be rotated or have bytes after its end marker.
   */
  readonly orientation?: number;
}

const PNG_SIGNATURE = '\x89PNG\r\n\x1a\n';
const PNG_PLAIN_COLOUR_TYPES: readonly number[] = [0, 2, 3];
const PNG_SPECIAL_CHUNKS: readonly string[] = ['tRNS', 'iCCP', 'cICP', 'eXIf', 'acTL'];

const MARKERS = { scan: 0xda, exif: 0xe1, profile: 0xe2, adobe: 0xee } as const;
// Baseline, extended and progressive.
const FRAME_MARKERS: readonly number[] = [0xc0, 0xc1, 0xc2];
const PROFILE_TAG = 'ICC_PROFILE\0';
// Matches grey, or YCbCr at 4:4:4, 4:2:2 or 4:2:0, in a frame header written in hexadecimal: the number of components,
// then each one's id, sampling factors and quantisation table.
const PLAIN_COMPONENTS = /^01..11..$|^0301(11|21|22)..0211..0311..$/;
const ORIENTATION_TAG = 0x112;

/** Undefined for other formats, and for headers too odd or damaged to follow. */
export function readHeader(file: Buffer): Header | undefined {
  try {
    if (file.readUInt16BE(0) === 0xffd8) return jpegHeader(file);
    return file.toString('latin1', 0, 8) === PNG_SIGNATURE ? pngHeader(file) : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function pngHeader(file: Buffer): Header {
  let plain = file[24] === 8 && PNG_PLAIN_COLOUR_TYPES.includes(file[25]);
  for (let at = 8; plain && file.toString('latin1', at + 4, at + 8) !== 'IEND'; at += 12 + file.readUInt32BE(at)) {
    plain = !PNG_SPECIAL_CHUNKS.includes(file.toString('latin1', at + 4, at + 8));
  }
  return { width: file.readUInt32BE(16), height: file.readUInt32BE(20), plain };
}

function jpegHeader(file: Buffer): Header | undefined {
  const profileSegments: Buffer[] = [];
  let frame: Buffer | undefined;
  let isCommon = true;
  let orientation = 1;
  for (let at = 2; file[at + 1] !== MARKERS.scan; at += 2 + file.readUInt16BE(at + 2)) {
    if (file[at] !== 0xff) return undefined;
    const marker = file[at + 1];
    const segment = file.subarray(at + 4, at + 2 + file.readUInt16BE(at + 2));
    const isTagged = (tag: string): boolean => segment.toString('latin1', 0, tag.length) === tag;
    if (FRAME_MARKERS.includes(marker)) frame = segment;
    else if (marker === MARKERS.profile && isTagged(PROFILE_TAG))
      profileSegments.push(segment.subarray(PROFILE_TAG.length + 2));
    else if (marker === MARKERS.exif && isTagged('Exif\0\0'))
      orientation = Math.max(orientation, orientationOf(segment.subarray(6)));
    // Adobe's transform 1 is the usual YCbCr.
    else if (marker === MARKERS.adobe) isCommon &&= segment[11] === 1;
  }
  if (!frame) return undefined;
  const profile = profileSegments.length > 0 && frame[5] === 3 ? Buffer.concat(profileSegments) : undefined;
  isCommon &&=
    frame[0] === 8 &&
    PLAIN_COMPONENTS.test(frame.toString('hex', 5)) &&
    (profileSegments.length === 0 || frame[5] === 3);
  const plain = isCommon && orientation === 1 && file.readUInt16BE(file.length - 2) === 0xffd9;
  const size = { height: frame.readUInt16BE(1), width: frame.readUInt16BE(3) };
  return { ...size, profile, plain, orientation: isCommon && orientation <= 8 ? orientation : undefined };
}

function orientationOf(tiff: Buffer): number {
  const view = new DataView(tiff.buffer, tiff.byteOffset, tiff.length);
  const little = tiff[0] === 0x49;
  const directory = view.getUint32(4, little);
  for (let entry = 0; entry < view.getUint16(directory, little); entry++) {
    const at = directory + 2 + 12 * entry;
    if (view.getUint16(at, little) === ORIENTATION_TAG) return view.getUint16(at + 8, little);
  }
  return 1;
}
