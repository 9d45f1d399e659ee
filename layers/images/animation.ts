import { formatOf } from './formats.js';
import { loadSharp } from './sharp.js';

const PNG_SIGNATURE_BYTES = 8;
// A PNG chunk has a length, a type and a checksum beside its data.
const PNG_CHUNK_BYTES = 12;

/** Whether a file has more frames than the first, which is the one that is decoded. */
export async function isAnimated(file: Uint8Array): Promise<boolean> {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.length);
  const format = formatOf(file);
  if (format === 'png') return hasPngFrames(bytes);
  if (format === 'avif') return bytes.toString('latin1', 8, 12) === 'avis';
  if (format !== 'gif' && format !== 'webp') return false;
  const sharp = await loadSharp();
  const metadata = await sharp(bytes)
    .metadata()
    .catch(() => undefined);
  return (metadata?.pages ?? 1) > 1;
}

// sharp does not know animated PNG. Its acTL chunk comes before the pixels, and starts with the number of frames.
function hasPngFrames(file: Buffer): boolean {
  for (
    let at = PNG_SIGNATURE_BYTES;
    at + PNG_CHUNK_BYTES <= file.length;
    at += PNG_CHUNK_BYTES + file.readUInt32BE(at)
  ) {
    const type = file.toString('latin1', at + 4, at + 8);
    if (type === 'IDAT') break;
    if (type === 'acTL') return file.readUInt32BE(at + 8) > 1;
  }
  return false;
}
