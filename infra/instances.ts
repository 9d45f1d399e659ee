/** The G families, whose quota the plan reads. It captures the size, as a multiple of an xlarge. */
const GPU_TYPE = /^gr?\d+[a-z]*\.(\d*)xlarge$/;

/** The G families that cannot run the job, and why. */
const UNUSABLE: readonly (readonly [family: RegExp, reason: string])[] = [
  [/^g[23]s?$/, "has a GPU that is too old for CUDA 13 and for Batch's machine image, ECS_AL2023_NVIDIA"],
  [/^g4ad$/, "has AMD's GPU, which has no CUDA"],
  [/^g5g$/, "has an Arm processor, and the container's image is for x86"],
  [/^gr?\d+f$/, 'has a fraction of a GPU, so a job that asks for a whole one would never start'],
];

const ADVICE =
  'Give G instances with whole NVIDIA GPUs and x86 processors, each with its size, as in ["g4dn.xlarge", "g6.xlarge"].';

/** The vCPUs of the smallest of these GPU instance types. */
export function fewestVcpus(instanceTypes: readonly string[]): number {
  if (instanceTypes.length === 0) throw new Error(`gpuInstanceTypes is empty. ${ADVICE}`);
  return Math.min(...instanceTypes.map(countVcpus));
}

function countVcpus(instanceType: string): number {
  const [family] = instanceType.split('.');
  const reason = UNUSABLE.find(([families]) => families.test(family))?.[1];
  const multiple = GPU_TYPE.exec(instanceType)?.[1];
  if (reason || multiple === undefined)
    throw new Error(
      `gpuInstanceTypes has ${JSON.stringify(instanceType)}, which ${reason ?? 'is not a G instance with a size'}. ${ADVICE}`,
    );
  // An xlarge has 4.
  return 4 * Number(multiple || 1);
}
