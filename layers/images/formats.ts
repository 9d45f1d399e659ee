import { startsLikeNetpbm } from './netpbm-header.js';

export type Format = 'jpeg' | 'png' | 'webp' | 'gif' | 'tiff' | 'bmp' | 'avif' | 'heic' | 'netpbm';

/** How many bytes from the start of a file `formatOf` needs. */
export const SIGNATURE_BYTES = 256;
const BINARY_SIGNATURE_BYTES = 32;

// Magic numbers. Each pattern is matched against the start of a file, written in hexadecimal.
const SIGNATURES: readonly (readonly [Format, RegExp])[] = [
  ['jpeg', /^ffd8ff/],
  ['png', /^89504e470d0a1a0a/],
  ['webp', /^52494646.{8}57454250/],
  ['gif', /^474946383[79]61/],
  ['tiff', /^(49492[ab]00|4d4d002[ab])/],
  // Many text files start with "BM", so the pattern also checks the size field of the DIB header.
  ['bmp', /^424d.{24}(0c|28|34|38|40|6c|7c)000000/],
  // "ftyp", and then among the brands "avif" or "avis"; "heic", "heix" and their kin; "mif1" or "msf1".
  ['avif', /^.{8}66747970(.{8})*617669(66|73)/],
  ['heic', /^.{8}66747970(.{8})*(6865(69|76)..|6d(69|73)6631)/],
];

/** Detects the format from the file's content, since extensions are often wrong. */
export function formatOf(file: Uint8Array): Format | undefined {
  const start = Buffer.from(file.subarray(0, BINARY_SIGNATURE_BYTES)).toString('hex');
  const format = SIGNATURES.find(([, signature]) => signature.test(start))?.[0];
  if (format) return format;
  return startsLikeNetpbm(file.subarray(0, SIGNATURE_BYTES), file.length >= SIGNATURE_BYTES) ? 'netpbm' : undefined;
}

/** Why a file of no known format cannot be used. */
export function describeNonImage(file: Uint8Array): string {
  if (file.length === 0) return 'the file is empty';
  const start = Buffer.from(file.subarray(0, 256)).toString('latin1');
  if (start.startsWith('version https://git-lfs')) return 'it is a Git LFS pointer; run "git lfs pull"';
  if (/<(!doctype )?html/i.test(start)) return 'it is a web page, probably from a failed download';
  if (/^(?!\w+:\/\/)[ -~\x80-\xff]*[\\/][ -~\x80-\xff]+\.[a-z]{3,4}\n?$/i.test(start))
    return 'it is a symbolic link that was unpacked as text, as happens on Windows; use the file whose path it holds';
  if (/^P[1-6]\s+[\d#]/.test(start)) return 'it starts like a Netpbm image, but is damaged or cut short';
  return 'it is not a JPEG, PNG, WebP, GIF, TIFF, AVIF, BMP, HEIC or Netpbm image';
}
