/** `network-alone.js <images>`: the int8 network on every core with nothing else to do, which no run can beat. */
import { availableParallelism } from 'node:os';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { assetPath } from '../layers/assets.js';
import { loadRuntime, openSession } from '../layers/networks/onnx/runtime.js';

const SIZE = 224;

const { Tensor } = await loadRuntime();
if (isMainThread) {
  const left = new Int32Array(new SharedArrayBuffer(4)).fill(Number(process.argv[2]));
  for (let core = 0; core < availableParallelism(); core++) new Worker(new URL(import.meta.url), { workerData: left });
} else {
  const options = { intraOpNumThreads: 1, freeDimensionOverrides: { batch: 1, size: SIZE } };
  const session = await openSession(assetPath('efficientnet-lite0-features-int8.onnx'), options);
  const pixels = new Tensor(
    'uint8',
    new Uint8Array(SIZE * SIZE * 4).map((_, at) => at * 31),
    [1, SIZE, SIZE, 4],
  );
  while (Atomics.sub(workerData as Int32Array, 0, 1) > 0) await session.run({ pixels });
}
