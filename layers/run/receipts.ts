import pMap from 'p-map';
import { listAll, readJson } from '../storage/store.js';
import { type Receipt, type Run, WORK } from './run.js';

const READS_AT_ONCE = 32;

/** The receipts of a run's partitions, and the reason why each failed file could not be used, by cache key. */
export async function readReceipts({ work }: Run): Promise<{ receipts: Receipt[]; reasons: Map<string, string> }> {
  const folder = work.child(WORK.receipts);
  const receipts = await pMap(await listAll(folder), ({ key }) => readJson<Receipt>(folder, key), {
    concurrency: READS_AT_ONCE,
  });
  const failures = receipts.flatMap((receipt) => receipt.failures);
  return { receipts, reasons: new Map(failures.map(({ cacheKey, reason }) => [cacheKey, reason])) };
}
