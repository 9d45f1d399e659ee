import type { Request } from '../contracts/requests.js';
import type { ImageFile } from '../datasets/dataset.js';
import { typicalSideOf } from '../datasets/image-sizes.js';
import { distinct } from '../features/views.js';
import { chooseSpec } from '../networks/choose.js';
import { PRESETS } from '../networks/presets.js';
import { familyOf } from '../networks/registry.js';
import type { NetworkSpec } from '../networks/spec.js';
import { type FeatureSpec, withPooling } from '../networks/spec.js';
import { hasPlainFeatures } from './objective.js';

type Train = Request<'train'>;

// Images of up to `side` pixels gain nothing from an input larger than `size`.
const SMALL_INPUTS = [
  { side: 40, size: 112 },
  { side: 80, size: 160 },
] as const;

const LARGER_INPUT = 9 / 7;

/**
 * The feature specs to try: the networks that were asked for, with the options that the user left open adapted to the
 * data.
 */
export async function adaptSpecs(
  networks: readonly FeatureSpec[],
  request: Train,
  trained: readonly ImageFile[],
): Promise<readonly FeatureSpec[]> {
  const withPreset = (specs: readonly FeatureSpec[]): Promise<FeatureSpec[]> =>
    Promise.all(specs.map(async (spec) => [...spec, ...(await presetNetworks(request, spec[0]))]));
  if (hasPlainFeatures(request)) return withPreset(networks);
  const side = request.size === undefined && networks.some(takesAnySize) ? await typicalSideOf(trained) : Infinity;
  const size = SMALL_INPUTS.find((input) => side <= input.side)?.size;
  const usual = networks.map((spec) => enriched(spec, request, size));
  const variations = request.tune ? variationsOf(usual[0], request, size !== undefined) : [];
  return withPreset(distinct([...usual, ...variations]));
}

/**
 * The networks that a preset adds. They resize as the default network does, so at the same size they share one
 * decoding.
 */
async function presetNetworks(request: Train, { size, fit, filter }: NetworkSpec): Promise<NetworkSpec[]> {
  const { preset = 'standard', precision, device } = request;
  const pooling = request.pooling ?? (hasPlainFeatures(request) ? 'avg' : 'second-order');
  const choices = { size: request.size === undefined ? undefined : size, fit, precision, device, pooling };
  const added = await Promise.all(PRESETS[preset].added.map((backbone) => chooseSpec({ ...choices, backbone })));
  return added.flat().map((network) => ({ ...network, filter, keep: undefined }));
}

function takesAnySize(spec: FeatureSpec): boolean {
  return spec.every((network) => familyOf(network).isLight || familyOf(network).isCompact?.(network));
}

/** Adds second-order pooling where a network has it, and a smaller input for small images. */
function enriched(spec: FeatureSpec, { pooling }: Train, smallSize?: number): FeatureSpec {
  const size = takesAnySize(spec) ? smallSize : undefined;
  return spec.map((network) => {
    const sized = { ...network, size: size === undefined ? network.size : Math.min(size, network.size ?? size) };
    const family = familyOf(network);
    const poolings = family.poolingsOf?.(network) ?? family.poolings;
    const addsSecondOrder = pooling === undefined && poolings.includes('second-order');
    return addsSecondOrder ? withPooling(sized, 'second-order') : sized;
  });
}

/**
 * What `--tune` tries: the default networks on the whole image, and on one other input: the centre square, which helps
 * most on photos, or else a larger size. Mirrored, zoomed and rescaled views cost more than either, and gain less.
 */
function variationsOf(spec: FeatureSpec, request: Train, isSmall: boolean): FeatureSpec[] {
  const changed = (change: (network: NetworkSpec) => Partial<NetworkSpec>): FeatureSpec =>
    spec.map((network) => ({ ...network, ...change(network) }));
  if (request.fit === undefined && !isSmall)
    return [spec, changed(({ fit }) => ({ fit: fit === 'crop' ? 'fill' : 'crop' }))];
  if (request.size !== undefined || !takesAnySize(spec)) return [spec];
  return [spec, changed(({ size }) => ({ size: Math.round((size as number) * LARGER_INPUT) }))];
}
