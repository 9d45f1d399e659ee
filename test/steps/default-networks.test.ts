/** What the presets choose for users, with the tests' own starting networks switched off. Nothing is downloaded. */

import { beforeEach, expect, test, vi } from 'vitest';
import { chooseDemoNetwork } from '../../layers/api/demo.js';
import { parseRequest } from '../../layers/contracts/requests.js';
import { listFiles } from '../../layers/datasets/listing.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { train } from '../../layers/index.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { PRESET_NAMES } from '../../layers/networks/presets.js';
import type { FeatureSpec } from '../../layers/networks/spec.js';
import { adaptSpecs } from '../../layers/planning/adapt-specs.js';
import { planRecipe } from '../../layers/planning/recipes.js';
import { findModelSource } from '../../layers/steps/plan.js';
import { listCandidates } from '../../layers/training/candidates.js';
import { digitFolder, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

beforeEach(() => {
  vi.stubEnv('GRAFT_BACKBONE', undefined).stubEnv('HF_HUB_OFFLINE', '1');
  return () => void vi.unstubAllEnvs();
});

const digits = await digitFolder(['a', 'b'], 3);
const photos = scratchFolder({ 'a.jpg': await scene(300, 200).jpeg().toBuffer() });
const named = (spec?: FeatureSpec) => spec?.map(({ backbone, size }) => `${backbone} ${size}`);

async function plan(options: object, count = 10) {
  const request = parseRequest('train', { data: photos, ...options });
  const notify = () => {};
  const { networks, kept } = await findModelSource(request, options, {
    weightStore: openWeightStore({}, notify),
    notify,
  });
  const files = Array(count).fill((await listFiles(request.data, { seed: 0 })).files[0]);
  const [candidate] = listCandidates(planRecipe(request, await adaptSpecs(networks, request, files), kept));
  return candidate;
}

test.each([
  [{ preset: 'fast' }, ['efficientnet-lite0-ra 160']],
  [{}, ['convnext-tiny 192']],
  [{ preset: 'better' }, ['convnext-tiny 192', 'dinov2-small 224']],
  [{ preset: 'best' }, ['convnext-tiny 192', 'dinov2-small 224', 'siglip-base 224']],
  [{ preset: 'better', data: digits }, ['convnext-tiny 112', 'dinov2-small 224']],
  [{ preset: 'better', size: 256 }, ['convnext-tiny 256', 'dinov2-small 256']],
  [{ precision: 'fp32' }, ['convnext-tiny 192']],
])('%j has the same networks on a small set and a large one', async (options, expected) => {
  for (const count of [10, 5000]) expect(named((await plan(options, count)).spec)).toEqual(expected);
});

test.each(PRESET_NAMES)('%s is pinned to a commit on the Hub, and sees the whole image', async (preset) => {
  for (const network of (await plan({ preset })).spec)
    expect(network).toMatchObject({
      hub: { commit: expect.stringMatching(/^[0-9a-f]{40}$/) },
      digest: expect.stringMatching(/^sha256:/),
      ...{ fit: 'fill', filter: 'bilinear', decoder: 'heic-thumbnails', precision: 'int8' },
    });
});

test("Spark's objective fits featurize's default", async () => {
  expect((await plan({ regParam: 0.1 })).spec).toEqual(await chooseSpec({}));
});

test.each([
  ['standard', ['efficientnet-lite0-ra 192'], 1],
  ['best', ['convnext-tiny 192'], 3],
])("the first stage of %s's cascade", async (preset, expected, networks) => {
  const { firstStage, spec } = await plan({ preset, cascade: true });
  expect([named(firstStage), spec.length]).toEqual([expected, networks]);
});

test('GRAFT_BACKBONE names what the presets start from, and is checked', async () => {
  vi.stubEnv('GRAFT_BACKBONE', 'efficientnet-lite2');
  expect(named((await plan({ preset: 'fast' })).spec)).toEqual(['efficientnet-lite2 160']);
  expect(named((await plan({ preset: 'better' })).spec)).toEqual(['efficientnet-lite2 260', 'dinov2-small 224']);
  vi.stubEnv('GRAFT_BACKBONE', 'efficientnet-lite0+nothing');
  await expect(plan({})).rejects.toThrow('GRAFT_BACKBONE names "nothing"');
});

test('where the default cannot be downloaded, train says what to do', async () => {
  // No package has it in fp32.
  await expect(train({ data: digits, test: digits, precision: 'fp32', out: scratchFolder() })).rejects.toThrow(
    /timm\/convnext_tiny.* cannot be fetched.* set GRAFT_BACKBONE=efficientnet-lite0\+efficientnet-lite2/,
  );
});

test('the demo says when it uses other networks than the default, which it would have to download', async () => {
  vi.stubEnv('GRAFT_BACKBONE', 'efficientnet-lite1');
  expect(await chooseDemoNetwork({})).toEqual({
    backbone: 'efficientnet-lite0+efficientnet-lite2',
    message: expect.stringContaining('efficientnet-lite1, has not been downloaded'),
  });
  vi.stubEnv('GRAFT_BACKBONE', 'efficientnet-lite0');
  expect(await chooseDemoNetwork({})).toEqual({ message: 'with efficientnet-lite0' });
});
