import type { Device } from '../../networks/onnx/runtime.js';
import { prepareNetwork } from '../../networks/prepare.js';
import { openRunner } from '../../networks/runner.js';
import { listAll, readJson, writeJson } from '../../storage/store.js';
import { FeatureCache } from '../cache/feature-cache.js';
import type { PartitionInput } from '../contracts.js';
import { type Inference, infer } from '../inference.js';
import { type Partition, type PendingFile, type Receipt, type Run, WORK } from '../run.js';

const INT8_ON_GPU = 'int8 runs only on CPUs; ask for fp32 to use the GPU';

/** Puts one partition's features in the cache. Run again, it does only the chunks that have no receipt. */
export async function featurizePartition(
  run: Run,
  { partition }: Pick<PartitionInput, 'partition'>,
  device: Device = 'cpu',
): Promise<void> {
  const { spec, chunks } = await readJson<Partition>(run.work, WORK.partition(partition));
  const receipts = run.work.child(`${WORK.receipts}/${partition}`);
  const finished = new Set((await listAll(receipts)).map(({ key }) => key));
  const remaining = chunks
    .map((files, chunk) => ({ files, key: `${chunk}-${files.length}.json` }))
    .filter(({ key }) => !finished.has(key));
  const files = remaining.flatMap((chunk) => chunk.files);

  const cache = new FeatureCache(run.cache, spec);
  const unsuited = device === 'cuda' && spec.precision === 'int8';
  const runner = await openRunner({ ...(await prepareNetwork(spec, run.shelf)), device: unsuited ? 'cpu' : device });
  try {
    let results: Inference<PendingFile>[] = [];
    let [chunk, done] = [0, 0];
    for await (const result of infer(runner, files)) {
      results.push(result);
      run.notify({ type: 'progress', stage: 'Featurizing', done: ++done, total: files.length });
      if (results.length < remaining[chunk].files.length) continue;
      const placement = unsuited ? { device: 'cpu' as const, gpuFault: INT8_ON_GPU } : runner.placement;
      if (chunk === 0 && placement?.gpuFault) run.notify({ type: 'warning', message: gpuWarning(placement.gpuFault) });
      await writeJson(receipts, remaining[chunk++].key, {
        ...(await store(cache, results)),
        placement,
      } satisfies Receipt);
      results = [];
    }
  } finally {
    await runner.close();
  }
}

export function gpuWarning(fault: string): string {
  return `The GPU could not be used, so featurizing ran on the CPU: ${fault}`;
}

async function store(cache: FeatureCache, results: readonly Inference<PendingFile>[]): Promise<Receipt> {
  const rows = [];
  const failures = [];
  for (const { file, digest, outcome } of results) {
    const { cacheKey, etag } = file;
    if (outcome.error !== undefined) failures.push({ cacheKey, reason: outcome.error });
    // New content under the old key would poison the cache. S3 has checked the ETag already.
    else if (!etag && digest !== cacheKey) failures.push({ cacheKey, reason: 'it changed during the run' });
    else rows.push({ key: cacheKey, digest, values: outcome.values });
  }
  return { pack: rows.length > 0 ? await cache.add(rows) : undefined, failures };
}
