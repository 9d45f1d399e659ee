export interface JpegHeader {
  readonly width: number;
  readonly height: number;
  readonly components: number;
  readonly profile?: Buffer;
}

const START_OF_SCAN = 0xda;
const APP2 = 0xe2;
const PROFILE_TAG = 'ICC_PROFILE\0';
// Baseline, extended and progressive frames.
const FRAMES: readonly number[] = [0xc0, 0xc1, 0xc2];

/** What `sharp().metadata()` would say, at a hundredth of its cost. Undefined for anything but an ordinary JPEG. */
export function readJpegHeader(file: Buffer): JpegHeader | undefined {
  if (file[0] !== 0xff || file[1] !== 0xd8) return undefined;
  const profileParts: Buffer[] = [];
  let frame: Buffer | undefined;
  for (let at = 2; at + 4 <= file.length && file[at] === 0xff; ) {
    const marker = file[at + 1];
    const end = at + 2 + file.readUInt16BE(at + 2);
    const segment = file.subarray(at + 4, end);
    if (FRAMES.includes(marker) && segment.length >= 6) frame = segment;
    else if (marker === APP2 && segment.toString('latin1', 0, PROFILE_TAG.length) === PROFILE_TAG) {
      profileParts.push(segment.subarray(PROFILE_TAG.length + 2));
    } else if (marker === START_OF_SCAN && frame) {
      const profile = profileParts.length > 0 ? Buffer.concat(profileParts) : undefined;
      return { height: frame.readUInt16BE(1), width: frame.readUInt16BE(3), components: frame[5], profile };
    }
    at = end;
  }
  return undefined;
}
