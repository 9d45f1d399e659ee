import { pMapIterable } from 'p-map';
import { type ImageFile, readImageFile } from '../datasets/dataset.js';
import { networkFileOf } from '../networks/backbones.js';
import type { FeatureSpec } from '../networks/feature-spec.js';
import { NetworkPool } from '../networks/network-pool.js';
import type { Device } from '../networks/onnx/runtime.js';
import type { Outcome } from '../networks/worker.js';
import { digestOf } from '../storage/digest.js';
import { FileError } from '../storage/store.js';
import type { Listener, Stage } from './events.js';

export interface Inference<File> {
  readonly file: File;
  /** Of the content that was read; empty when it could not be. */
  readonly digest: string;
  readonly outcome: Outcome;
}

export function openBackbone(spec: FeatureSpec, device: Device = 'cpu'): Promise<NetworkPool> {
  return NetworkPool.open({ file: networkFileOf(spec), size: spec.size, fit: spec.fit, device });
}

/**
 * The one path from files to a network's outputs, in order. Reading runs ahead of the network by a fixed number of
 * files. A bad file gets an outcome that says why; a storage fault is thrown.
 */
export function infer<File extends ImageFile>(
  pool: NetworkPool,
  files: Iterable<File> | AsyncIterable<File>,
): AsyncIterable<Inference<File>> {
  const run = async (file: File): Promise<Inference<File>> => {
    try {
      const bytes = await readImageFile(file);
      return { file, digest: digestOf(bytes), outcome: await pool.run(bytes) };
    } catch (error) {
      if (error instanceof FileError) return { file, digest: '', outcome: { error: error.reason } };
      throw error;
    }
  };
  return pMapIterable(files, run, { concurrency: pool.capacity });
}

/** A row for each file, from its features or the reason that it has none. */
export async function* mapImages<File extends ImageFile, Row>(
  spec: FeatureSpec,
  files: readonly File[],
  stage: Stage,
  notify: Listener,
  rowOf: (file: File, outcome: Outcome) => Row,
): AsyncIterable<Row> {
  const pool = await openBackbone(spec);
  try {
    let done = 0;
    for await (const { file, outcome } of infer(pool, files)) {
      notify({ type: 'progress', stage, done: ++done, total: files.length });
      yield rowOf(file, outcome);
    }
  } finally {
    await pool.close();
  }
}
