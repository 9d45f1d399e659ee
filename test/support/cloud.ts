import type { Quotas } from '../../layers/contracts/workflow.js';

/** An environment with the default settings. */
export function cloudWith(quotas: Quotas, { spot = false } = {}) {
  return { functionBytes: 3008 * 2 ** 20, maxConcurrency: 40, batch: { maxGpus: 4, gpuVcpus: 4, spot }, quotas };
}
