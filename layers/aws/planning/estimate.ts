import { sum } from '../../collections.js';
import { PRICES } from '../../contracts/workflow.js';
import { hasInt8 } from '../../networks/spec.js';
import { decodingSecondsOf, secondsOf, type Workload } from '../../planning/workload.js';
import { counted, duration, money } from '../../wording.js';
import type { CloudCompute } from './cloud.js';
import { atOnceOn, type Cloud } from './cloud.js';
import { partitionCountOn } from './partition-sizes.js';

/** The time and price of featurizing on one kind of compute. */
export interface Estimate {
  readonly compute: CloudCompute;
  readonly images: number;
  readonly machines: number;
  readonly seconds: number;
  readonly dollars: number;
}

const FUNCTION = { bytesPerVcpu: 1769 * 2 ** 20, startSeconds: 5 } as const;
// Assumed, not measured: an instance starts and pulls the image in six minutes, and a T4 does the work of 20 cores.
const GPU = { startSeconds: 360, cores: 20 } as const;
// A dollar is worth spending to finish 12 minutes sooner.
const DOLLARS_PER_HOUR_OF_WAITING = 5;

export function estimateOf(workloads: readonly Workload[], compute: CloudCompute, cloud: Cloud): Estimate {
  const images = sum(workloads.map(({ files }) => files.length));
  if (images === 0) return { compute, images, machines: 0, seconds: 0, dollars: 0 };
  const { functions, gpus } = atOnceOn(cloud);
  const machines = Math.min(compute === 'lambda' ? functions : gpus, partitionCountOn(compute, workloads));
  if (compute === 'lambda') {
    const busy = sum(workloads.map(secondsOf)) / (cloud.functionBytes / FUNCTION.bytesPerVcpu);
    const dollars = (busy * PRICES.gibSecond * cloud.functionBytes) / 2 ** 30;
    return { compute, images, machines, seconds: FUNCTION.startSeconds + busy / machines, dollars };
  }
  const vcpus = cloud.batch?.gpuVcpus ?? 1;
  // Decoding always runs on the CPUs, and so do int8 and TensorFlow networks.
  const busyWith = (workload: Workload): number =>
    hasInt8(workload.spec) || workload.tensorflow
      ? secondsOf(workload) / vcpus
      : Math.max(decodingSecondsOf(workload) / vcpus, (workload.files.length * workload.seconds) / GPU.cores);
  const busy = sum(workloads.map(busyWith));
  const seconds = GPU.startSeconds + busy / machines;
  return { compute, images, machines, seconds, dollars: (machines * seconds * PRICES.gpuHour) / 3600 };
}

/** The price in dollars, plus the waiting time counted at DOLLARS_PER_HOUR_OF_WAITING. */
export function totalCostOf({ seconds, dollars }: Estimate): number {
  return dollars + (seconds / 3600) * DOLLARS_PER_HOUR_OF_WAITING;
}

export function describeEstimate({ compute, machines, seconds, dollars }: Estimate): string {
  const place = counted(machines, compute === 'lambda' ? 'function' : 'GPU instance');
  return `about ${duration(seconds)} and ${money(dollars)} on ${place}`;
}
