import { crc32, deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { digestOf } from '../storage/digest.js';

const LEVELS: readonly number[] = [0, 16, 64, 128, 192, 255];
const CHART: Uint8Array = Uint8Array.from(
  LEVELS.flatMap((r) => LEVELS.flatMap((g) => LEVELS.flatMap((b) => [r, g, b]))),
);
// The many editions of sRGB differ from each other by about this much.
const MEAN_TOLERANCE = 1;
const MAX_REMEMBERED = 1000;
const END_OF_PNG_HEADER = 33;

const verdicts: Map<string, Promise<boolean>> = new Map();

/**
 * Whether converting from an RGB profile to sRGB changes nothing, so that the conversion, which costs more than
 * decoding, can be left out. Profiles' names are no guide, so each one is tried once on a colour chart.
 */
export function isSrgb(profile: Buffer): Promise<boolean> {
  if (verdicts.size >= MAX_REMEMBERED) verdicts.clear();
  const key = digestOf(profile);
  const verdict = verdicts.get(key) ?? leavesChartAlone(profile);
  verdicts.set(key, verdict);
  return verdict;
}

async function leavesChartAlone(profile: Buffer): Promise<boolean> {
  if (profile.toString('latin1', 16, 20) !== 'RGB ') return false;
  const png = await sharp(CHART, { raw: { width: CHART.length / 3, height: 1, channels: 3 } })
    .png()
    .toBuffer();
  const chart = sharp(withProfile(png, profile), { failOn: 'error' });
  // The PNG reader drops a profile that it dislikes, and the chart would then pass unconverted.
  if (!(await chart.metadata()).hasProfile) return false;
  const converted = await chart.raw().toBuffer();
  return CHART.reduce((sum, level, at) => sum + Math.abs(level - converted[at]), 0) <= MEAN_TOLERANCE * CHART.length;
}

function withProfile(png: Buffer, profile: Buffer): Buffer {
  const chunk = Buffer.concat([Buffer.from('sizeiCCPicc\0\0'), deflateSync(profile), Buffer.alloc(4)]);
  chunk.writeUInt32BE(chunk.length - 12);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return Buffer.concat([png.subarray(0, END_OF_PNG_HEADER), chunk, png.subarray(END_OF_PNG_HEADER)]);
}
