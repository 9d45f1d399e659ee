import type { InferenceSession } from 'onnxruntime-node';

export type Runtime = typeof import('onnxruntime-node');
export type Device = 'cpu' | 'cuda';

export async function loadRuntime(): Promise<Runtime> {
  // The Linux library reads this as it loads.
  process.env.ORT_DISABLE_TELEMETRY ??= '1';
  return (await import('onnxruntime-node')).default;
}

export async function openSession(
  model: string | Uint8Array,
  options: InferenceSession.SessionOptions = {},
): Promise<InferenceSession> {
  const { InferenceSession } = await loadRuntime();
  // The two overloads take the same call.
  return InferenceSession.create(model as string, { logSeverityLevel: 4, ...options });
}
