import { findMissingCuda, type MissingPart } from '../networks/onnx/cuda.js';
import { type CheckResult, skipped, warning } from './check.js';

/** The checks of what `--device cuda` needs, by name. None fails, because Graft works without a GPU. */
export function checkGpu(
  tryGpu: () => Promise<CheckResult>,
  missing: readonly MissingPart[] = findMissingCuda(),
): Record<string, CheckResult | Promise<CheckResult>> {
  const noGpu = missing.find(({ part }) => part === 'platform' || part === 'driver');
  if (noGpu) return { GPU: skipped(`${noGpu.message}. Only --device cuda needs it`) };
  if (missing.length > 0)
    return Object.fromEntries(missing.map(({ part, message, fix }) => [`GPU: ${part}`, warning(message, fix)]));
  return { GPU: tryGpu().then((result) => (result.status === 'failure' ? { ...result, status: 'warning' } : result)) };
}
