/** The G families with NVIDIA GPUs and x86 processors. The plan reads the G quota, and the image has CUDA for x86. */
const GPU_TYPE = /^(?!g4ad|g5g)gr?\d+[a-z]*\.(\d*)xlarge$/;

/** The vCPUs of the smallest of these GPU instance types. An xlarge has 4. */
export function fewestVcpus(instanceTypes: readonly string[]): number {
  const sizes = instanceTypes.map((name) => GPU_TYPE.exec(name)?.[1]);
  if (sizes.length === 0 || sizes.includes(undefined)) {
    throw new Error(
      `gpuInstanceTypes is ${JSON.stringify(instanceTypes)}. Give G instances with NVIDIA GPUs and x86 processors, ` +
        'each with its size, as in ["g4dn.xlarge", "g6.xlarge"].',
    );
  }
  return 4 * Math.min(...sizes.map((size) => Number(size || 1)));
}
