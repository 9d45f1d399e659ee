import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { listFiles } from '../datasets/listing.js';
import type { FeatureSpec } from '../networks/feature-spec.js';
import { isEmbedded, obtainFiles } from '../networks/prepare.js';
import type { Shelf } from '../networks/shelf.js';
import type { Run } from '../steps/run.js';
import { isFolder } from '../storage/folder-store.js';
import { isS3 } from '../storage/locations.js';

/** Copies a network's weights from this machine's shelf to an environment's, unless they are there. */
export async function stageWeights(
  spec: FeatureSpec | undefined,
  from: Shelf,
  to: Shelf,
  weights?: string,
): Promise<void> {
  if (spec && !isEmbedded(spec) && !(await to.find(spec.digest)))
    await to.add(spec.digest, await obtainFiles(spec, from, weights));
}

/** Where a run can read a table: where it is, or in a copy. */
export async function stageTable(table: string, folder: string, run: Run): Promise<string> {
  if (isS3(table)) return table;
  const name = `${folder}/${basename(table)}`;
  const { files } = await listFiles(table, { seed: 0 });
  for (const { origin, key } of files)
    await run.work.write(isFolder(table) ? `${name}/${key}` : name, createReadStream(origin));
  return run.work.locate(name);
}
