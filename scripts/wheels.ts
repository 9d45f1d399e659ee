import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { packagePath } from '../layers/assets.js';
import { messageOf } from '../layers/errors.js';
import { openStore } from '../layers/storage/locations.js';
import { streamWheel, type Wheel } from '../layers/weights/wheels.js';

/** A wheel, checked against its digest and kept in `.cache/` for the next build. */
export async function cachedWheel({ requirement, tag, sha256 }: Wheel): Promise<Uint8Array> {
  const wheels = openStore(packagePath('.cache/wheels'));
  const key = `${sha256}.whl`;
  if (await wheels.stat(key)) return wheels.read(key);
  const bytes = await buffer(streamWheel({ requirement, tag })).catch((error: unknown): never => {
    throw new Error(
      `The build cannot download ${requirement}: ${messageOf(error)}. Set PIP_INDEX_URL to a Python package index that this machine can reach, or put the wheel at ${wheels.locate(key)}.`,
    );
  });
  const actual = createHash('sha256').update(bytes).digest('hex');
  if (actual !== sha256)
    throw new Error(`${requirement} came with the SHA-256 ${actual}, not ${sha256}. Check PIP_INDEX_URL.`);
  await wheels.write(key, bytes);
  return bytes;
}
