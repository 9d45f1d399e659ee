import { expect, test } from 'vitest';
import { InputError } from '../../layers/errors.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { prepareNetworks } from '../../layers/networks/prepare.js';
import { Batches } from '../../layers/networks/running/batches.js';
import { planSessions } from '../../layers/networks/running/network-pool.js';
import { openRunner } from '../../layers/networks/running/runner.js';
import { scene } from '../support/images.js';

test.each([
  ['a light network', {}, 'cpu', [1, 2, 32, 96]],
  ['a large network', { isLarge: true }, 'cpu', [1, 2, 4, 4]],
  ['a GPU', {}, 'cuda', [1, 2, 2, 2]],
] as const)('the sessions for %s on 1, 2, 32 and 96 cores use them all', (_, network, device, expected) => {
  const plans = [1, 2, 32, 96].map((cores) => planSessions([network], { device }, cores));
  expect(plans.map(({ sessions }) => sessions)).toEqual(expected);
  expect(plans.map(({ sessions, threads }) => sessions * threads)).toEqual([1, 2, 32, 96]);
});

test('a shared session that other workers decode for gives the same outcomes, for a bad file too', async () => {
  const [network] = await prepareNetworks(
    await chooseSpec({ size: 64 }),
    openWeightStore({}, () => {}),
  );
  const files = [await scene(90, 60).png().toBuffer(), Buffer.from('no image'), await scene(60, 90).jpeg().toBuffer()];
  const outcomesOf = async (isLarge: boolean) => {
    const runner = await openRunner([{ ...network, isLarge }]);
    // The decoders start after the first answer.
    await runner.run(files[0]);
    return Promise.all(files.map((file) => runner.run(file))).finally(() => runner.close());
  };
  const shared = await outcomesOf(true);
  expect(shared.map(({ error }) => error !== undefined)).toEqual([false, true, false]);
  expect(shared).toEqual(await outcomesOf(false));
});

const OUT_OF_MEMORY = 'ONNX Runtime cannot run net: Failed to allocate memory for requested buffer of size 1233125376';

function gpuWithRoomFor(images: number, tried: number[] = []) {
  return async (batch: readonly number[]) => {
    tried.push(batch.length);
    if (batch.length > images) throw new InputError(OUT_OF_MEMORY);
    return batch.map((value) => -value);
  };
}

test('a batch is halved until it fits, and stays so', async () => {
  const [batches, tried, inputs] = [new Batches(12), [], [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]];
  expect(await batches.run(inputs, gpuWithRoomFor(5, tried))).toEqual(inputs.map((value) => -value));
  await batches.run(inputs.slice(8), gpuWithRoomFor(5, tried));
  expect(tried).toEqual([12, 6, 3, 3, 3, 3, 3, 1]);
});

test('no memory for one image is a fault that is tried again, and other errors pass through', async () => {
  await expect(new Batches(4).run([1, 2], gpuWithRoomFor(0))).rejects.toMatchObject({ name: 'Error' });
  const refuse = () => Promise.reject(new InputError('a wrong shape'));
  await expect(new Batches(4).run([1, 2], refuse)).rejects.toMatchObject({ name: 'InputError' });
});
