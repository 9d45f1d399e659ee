import type { Request } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { chooseSpec } from '../networks/choose.js';
import { FAST_SIZE, PRESETS } from '../networks/presets.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { WeightStore } from '../weights/weight-store.js';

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

/**
 * The networks that a request asks to try, before the data is seen. The first is the one that a plain run would use.
 */
export async function networksFor(request: Train, weightStore: WeightStore): Promise<FeatureSpec[]> {
  const backbones = listOf(request.backbone);
  const isSeveral = backbones.length > 1 || PRESETS[request.preset ?? 'standard'].length > 0;
  if (isSeveral && request.weights !== undefined)
    throw new InputError(
      '--weights goes with one backbone. Fetch each with "graft backbones --fetch NAME --weights FILE" first.',
    );
  const presetSize = request.preset === 'fast' ? FAST_SIZE : undefined;
  const specs: FeatureSpec[] = [];
  for (const backbone of backbones) {
    for (const size of listOf(request.size ?? presetSize))
      for (const fit of listOf(request.fit))
        specs.push(await chooseSpec({ ...request, backbone, size, fit }, weightStore));
  }
  return specs;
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
