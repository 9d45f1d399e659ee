import type { Request } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { distinct } from '../features/views.js';
import { BACKBONES, DEFAULT_BACKBONE } from '../networks/catalog.js';
import { chooseSpec } from '../networks/choose.js';
import type { FeatureSpec } from '../networks/feature-spec.js';
import { backboneOf } from '../networks/prepare.js';
import type { Shelf } from '../networks/shelf.js';

type Train = Request<'train'>;

/** One model to try. */
export interface Candidate {
  /** Absent when the data is a table. */
  readonly spec?: FeatureSpec;
  /** Absent when cross-validation is to choose it. */
  readonly regParam?: number;
  readonly elasticNetParam: number;
  readonly maxIter: number;
}

export const MAX_CANDIDATES = 200;

function listOf<T>(given: T | readonly T[]): T[] {
  return [...new Set([given].flat() as T[])];
}

/** The ways of featurizing that a request asks to try. The first is the one that a plain run would use. */
export async function networksFor(request: Train, shelf: Shelf): Promise<FeatureSpec[]> {
  const backbones =
    request.tune && request.backbone === undefined ? await lightBackbonesOn(shelf) : listOf(request.backbone);
  if (backbones.length > 1 && request.weights !== undefined)
    throw new InputError(
      '--weights goes with one backbone. Fetch each with "graft backbones --fetch NAME --weights FILE" first.',
    );
  const specs: FeatureSpec[] = [];
  for (const backbone of backbones) {
    for (const size of listOf(request.size))
      for (const fit of listOf(request.fit)) specs.push(await chooseSpec({ ...request, backbone, size, fit }));
  }
  return request.tune ? distinct([...specs, ...variationsOf(specs[0], request)]) : specs;
}

// sparkdl's five take 8 to 30 times as long as the default, so they are tried only when named.
async function lightBackbonesOn(shelf: Shelf): Promise<string[]> {
  const light = BACKBONES.filter(({ lite, transformer }) => lite ?? transformer);
  const found = await Promise.all(light.map(({ weights }) => shelf.find(weights.digest)));
  return light.filter(({ name }, at) => name === DEFAULT_BACKBONE || found[at]).map(({ name }) => name);
}

// Closer looks at the centre help on photos, and smaller ones on line art such as handwriting.
function variationsOf(spec: FeatureSpec, { size: fixedSize, fit: fixedFit }: Train): FeatureSpec[] {
  const cropped = { ...spec, fit: fixedFit === undefined ? 'crop' : spec.fit } as const;
  if (!backboneOf(spec)?.lite) return [cropped];
  const native = spec.size as number;
  const sized = (sevenths: number): number => Math.max(32, Math.round((native * sevenths) / 7));
  const size = fixedSize === undefined ? sized(9) : native;
  const zooms = [{ size }, { size: native, keep: 0.75, mirror: true }, { size: sized(5), keep: 0.55 }];
  const scales = [7, 6, 5, 4, 3].map((sevenths) => ({ size: sized(sevenths) }));
  return [
    { ...cropped, size },
    {
      ...cropped,
      size,
      views: [
        { size },
        { size: native, mirror: true },
        { size: native, keep: 0.75 },
        { size: sized(5), keep: 0.6, mirror: true },
      ],
    },
    { ...spec, size, views: zooms },
    { ...spec, views: [...scales, { size: sized(4), keep: 0.875 }] },
  ];
}

export function candidatesOf(
  { regParam, elasticNetParam = 0, maxIter = 100 }: Train,
  specs: readonly (FeatureSpec | undefined)[],
): Candidate[] {
  const settings = listOf(regParam).flatMap((strength) =>
    listOf(elasticNetParam).flatMap((mix) =>
      listOf(maxIter).map((limit) => ({ regParam: strength, elasticNetParam: mix, maxIter: limit })),
    ),
  );
  const candidates = specs.flatMap((spec) => settings.map((each) => ({ spec, ...each })));
  if (candidates.length <= MAX_CANDIDATES) return candidates;
  throw new InputError(
    `The lists make ${candidates.length} candidates, over the limit of ${MAX_CANDIDATES}. Shorten some.`,
  );
}

export const DEFAULT_TOL = 1e-6;
export const FINALISTS = 3;

/** Only `--tune` drops candidates early: a grid that the user wrote is scored in full. */
export function screened({
  request,
  candidates = [],
}: {
  request: Request<'train' | 'evaluate'>;
  candidates?: readonly Candidate[];
}): number[] {
  return request.command === 'train' && request.tune && candidates.length > FINALISTS ? [...candidates.keys()] : [];
}
