import { expect, test } from 'vitest';
import { chooseSpec } from '../../layers/networks/choose.js';
import { fromStored, listFormerCaches, summaryOf } from '../../layers/networks/released-specs.js';
import { identityOf } from '../../layers/networks/spec.js';

const NAMES = ['efficientnet-lite0', 'efficientnet-lite1', 'efficientnet-lite2'].concat([
  'InceptionV3',
  'Xception',
  'ResNet50',
  'VGG16',
  'VGG19',
]);

test.each(NAMES.flatMap((backbone) => [false, true].map((imagenet) => ({ backbone, imagenet }))))(
  '$backbone, with imagenet $imagenet, has the recipe that older models imply',
  async (choices) => {
    const spec = await chooseSpec(choices);
    expect(fromStored({ features: summaryOf(spec) })).toEqual(spec);
  },
);

test.each([{ decoder: 'block-means' }, { filter: 'bicubic' }, { keep: 0.5 }, { converter: 2 }] as const)(
  'a recipe that differs in %o has its own cache, and outranks the summary beside it',
  async (change) => {
    const [usual] = await chooseSpec({ backbone: 'efficientnet-lite0' });
    const changed = { ...usual, ...change };
    expect([listFormerCaches(usual).length, listFormerCaches(changed).length]).toEqual([1, 0]);
    expect(identityOf(fromStored({ features: summaryOf([changed]), networks: [changed] }) ?? [])).toBe(
      identityOf(changed),
    );
  },
);

test('joined networks of two families each keep their own size', async () => {
  const sizesOf = async (backbone: string) => (await chooseSpec({ backbone })).map(({ size }) => size);
  expect(await sizesOf('efficientnet-lite0+InceptionV3')).toEqual([224, 299]);
  expect(await sizesOf('efficientnet-lite0+efficientnet-lite2')).toEqual([224, 224]);
});
