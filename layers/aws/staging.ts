import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { listFiles } from '../datasets/listing.js';
import { isEmbedded, weightsOf } from '../networks/locate-weights.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { Run } from '../run/run.js';
import { isFolder } from '../storage/folder-store.js';
import { isS3 } from '../storage/locations.js';
import type { WeightStore } from '../weights/weight-store.js';

/** Copies a network's weights from this machine's weight store to an environment's, unless they are there. */
export async function stageWeights(
  spec: FeatureSpec | undefined,
  from: WeightStore,
  to: WeightStore,
  weights?: string,
): Promise<void> {
  for (const network of spec ?? [])
    if (!isEmbedded(network) && !(await to.find(network.digest)))
      await to.add(network.digest, await weightsOf(network, from, weights).files());
}

/** Gives a table's location in S3. A table on this machine is first copied to the run's work folder. */
export async function stageTable(table: string, folder: string, run: Run): Promise<string> {
  if (isS3(table)) return table;
  const name = `${folder}/${basename(table)}`;
  const { files } = await listFiles(table, { seed: 0 });
  for (const { origin, key } of files)
    await run.work.write(isFolder(table) ? `${name}/${key}` : name, createReadStream(origin));
  return run.work.locate(name);
}
