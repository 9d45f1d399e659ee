import { InputError } from '../../errors.js';
import { isEmbedded } from '../../networks/locate-weights.js';
import { isHeavy } from '../../networks/registry.js';
import { backboneNameOf, type FeatureSpec, hasInt8 } from '../../networks/spec.js';
import type { NetworkProfile, Workload } from '../../planning/workload.js';
import type { WeightStore } from '../../weights/weight-store.js';
import { counted } from '../../wording.js';
import { type Cloud, type CloudCompute, obstacleTo } from './cloud.js';
import { describeEstimate, type Estimate, estimateOf, totalCostOf } from './estimate.js';
import { fitsFunctions } from './partition-sizes.js';

/** Gives the same networks in the precision that they are to run in. */
export type PrecisionChange = (spec: FeatureSpec) => FeatureSpec;

export interface ComputeRequest<W extends Workload> {
  readonly wanted: CloudCompute | 'auto';
  /** A GPU needs fp32, since ONNX Runtime has int8 only on CPUs. Absent when the precision may not change. */
  readonly inFp32?: PrecisionChange;
  /** What the cache lacks in a precision. Each precision has its own cached features. */
  workloadsFor(change: PrecisionChange): Promise<W[]>;
}

export interface ComputeChoice<W extends Workload> {
  readonly compute: CloudCompute;
  readonly workloads: readonly W[];
  readonly withPrecision: PrecisionChange;
  /** A sentence for the user on the time and cost. Absent when nothing is left to featurize. */
  readonly estimate?: string;
}

type Option<W extends Workload> = Estimate & Pick<ComputeChoice<W>, 'workloads' | 'withPrecision'>;

const asGiven: PrecisionChange = (spec) => spec;

// A change of precision gives a different model from a laptop's, so it must save at least this much of `totalCostOf`.
const LEAST_DOLLARS_TO_CHANGE_PRECISION = 0.5;
// How much slower fp32 is than int8 on one core. A transformer has int8 only in its matrix products, so it loses less.
const FP32_SLOWDOWN = { usual: 2.2, large: 1.3 } as const;

/** Chooses Lambda or GPU containers, and a precision, by the time and cost of featurizing what the cache lacks. */
export async function chooseCompute<W extends Workload>(
  request: ComputeRequest<W>,
  cloud: Cloud,
): Promise<ComputeChoice<W>> {
  const { wanted, inFp32 } = request;
  const optionsFor = async (withPrecision: PrecisionChange): Promise<Option<W>[]> => {
    const workloads = await request.workloadsFor(withPrecision);
    return (['lambda', 'container'] as const).map((compute) => ({
      ...estimateOf(workloads, compute, cloud),
      workloads,
      withPrecision,
    }));
  };
  const allowed = (option: Option<W>): boolean =>
    (wanted === 'auto' || wanted === option.compute) && obstacleOf(option, cloud) === undefined;

  const options = await optionsFor(inFp32 && wanted === 'container' ? inFp32 : asGiven);
  const usual = bestOf(options.filter(allowed));
  const mayChange = inFp32 && wanted === 'auto' && options[0].workloads.some(({ spec }) => hasInt8(spec));
  const toBeat = usual ? totalCostOf(usual) - LEAST_DOLLARS_TO_CHANGE_PRECISION : Infinity;
  const changed = mayChange && toBeat > 0 ? await optionsFor(inFp32) : [];
  const best = bestOf(changed.filter((option) => allowed(option) && totalCostOf(option) < toBeat)) ?? usual;
  if (!best) throw refusal(wanted, options, cloud);
  const { compute, workloads, withPrecision, images } = best;
  return {
    compute,
    workloads,
    withPrecision,
    estimate: images > 0 ? explain(best, [...options, ...changed], wanted, cloud) : undefined,
  };
}

/**
 * Changes to fp32 only the networks whose fp32 weights are stored, embedded or on the Hub. Lambda cannot fetch others.
 */
export async function fp32Of(specs: readonly FeatureSpec[], weightStore: WeightStore): Promise<PrecisionChange> {
  const atHand = new Set<string>();
  for (const network of specs.flat())
    if (network.hub || isEmbedded({ ...network, precision: 'fp32' }) || (await weightStore.find(network.digest)))
      atHand.add(network.digest);
  return (spec: FeatureSpec) =>
    spec.map((network) => (atHand.has(network.digest) ? { ...network, precision: 'fp32' } : network));
}

/** Estimates a network's profile in another precision, without timing it again. */
export function reprofiled<Profile extends Pick<NetworkProfile, 'spec' | 'seconds'>>(
  profile: Profile,
  change: PrecisionChange,
): Profile {
  const spec = change(profile.spec);
  if (hasInt8(spec) === hasInt8(profile.spec)) return { ...profile, spec };
  const slowdown = FP32_SLOWDOWN[spec.some(isHeavy) ? 'large' : 'usual'];
  return { ...profile, spec, seconds: profile.seconds * slowdown };
}

function bestOf<E extends Estimate>(options: readonly E[]): E | undefined {
  return options.toSorted((a, b) => totalCostOf(a) - totalCostOf(b))[0];
}

function obstacleOf({ compute, workloads, images }: Option<Workload>, cloud: Cloud): string | undefined {
  if (compute === 'container') return images === 0 && cloud.batch ? undefined : obstacleTo('gpu', cloud);
  const tensorflow = workloads.find((workload) => workload.tensorflow && workload.files.length > 0);
  if (tensorflow) return `${backboneNameOf(tensorflow.spec)} needs TensorFlow, which only the container has`;
  return fitsFunctions(workloads)
    ? undefined
    : `${counted(images, 'image')} are too many for functions with this network`;
}

function refusal(wanted: CloudCompute | 'auto', options: readonly Option<Workload>[], cloud: Cloud): InputError {
  const [toFunctions, toContainers] = options.map((option) => obstacleOf(option, cloud));
  if (wanted === 'lambda') return new InputError(`${toFunctions}. Leave out compute.`);
  return new InputError(`${toFunctions ?? 'compute is "container"'}, but ${toContainers}`);
}

function explain(
  best: Option<Workload>,
  options: readonly Option<Workload>[],
  wanted: CloudCompute | 'auto',
  cloud: Cloud,
): string {
  const plan = `Featurizing ${counted(best.images, 'image')} should take ${describeEstimate(best)}.`;
  const other = bestOf(options.filter(({ compute }) => compute !== best.compute)) as Option<Workload>;
  if (wanted !== 'auto' || !cloud.batch) return plan;
  const obstacle = obstacleOf(other, cloud);
  if (obstacle === undefined) return `${plan} The other way is ${describeEstimate(other)}.`;
  const missesGpus = other.compute === 'container' && totalCostOf(other) < totalCostOf(best);
  return missesGpus ? `${plan} A GPU would do better, but ${obstacle}` : plan;
}
