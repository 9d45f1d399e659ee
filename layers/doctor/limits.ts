/** Compares the account's quotas with what the environment needs. */
import { DEFAULT_MEMORY_MB, JOB_SIZES, QUOTAS, type Quotas } from '../contracts/workflow.js';
import { counted, grouped } from '../wording.js';
import { type CheckResult, failure, ok, skipped, unknown, warning } from './check.js';
import type { Settings } from './settings.js';

interface QuotaNeed {
  readonly unit: string;
  /** With a quota below this, not even one job or function can start. */
  readonly minimum: number;
  /** With this quota, the environment can use all that its settings allow. */
  readonly full: number;
  /** What `minimum` and `full` are needed for, as the messages word it. */
  readonly purposes: readonly [minimum: string, full: string];
}

export const QUOTA_CHECKS = {
  gpu: 'On-demand GPU quota',
  spotGpu: 'Spot GPU quota',
  standard: 'Standard vCPU quota',
  functions: 'Lambda quota',
} as const satisfies Record<keyof Quotas, string>;

export function checkQuotas(quotas: Quotas, settings: Settings, region: string): Record<string, CheckResult> {
  const { gpu, spot, maxGpus, maxConcurrency, gpuInstanceTypes } = settings;
  const against = (name: keyof Quotas, need: QuotaNeed): CheckResult => checkQuota(name, quotas[name], need, region);
  const vcpus = Math.min(...gpuInstanceTypes.map(vcpusOf));
  const gpus: QuotaNeed = {
    unit: 'vCPU',
    minimum: vcpus,
    full: vcpus * maxGpus,
    purposes: ['one GPU', `"maxGpus": ${maxGpus}`],
  };
  const small = JOB_SIZES.small.vcpus;
  const large = JOB_SIZES.large.vcpus;
  const jobs: QuotaNeed = {
    unit: 'vCPU',
    minimum: small,
    full: large,
    purposes: ['the smallest container job', 'the largest container job'],
  };
  const functions: QuotaNeed = {
    unit: 'function',
    minimum: 1,
    full: maxConcurrency,
    purposes: ['any run', '"maxConcurrency"'],
  };
  const unused = skipped(gpu ? `not needed with "spot": ${spot}` : 'not needed with "gpu": false');
  return {
    [QUOTA_CHECKS.gpu]: gpu && !spot ? against('gpu', gpus) : unused,
    [QUOTA_CHECKS.spotGpu]: gpu && spot ? against('spotGpu', gpus) : unused,
    [QUOTA_CHECKS.standard]: gpu ? against('standard', jobs) : unused,
    [QUOTA_CHECKS.functions]: against('functions', functions),
  };
}

function checkQuota(name: keyof Quotas, value: number | undefined, need: QuotaNeed, region: string): CheckResult {
  const { service, code, name: title } = QUOTAS[name];
  const { unit, minimum, full, purposes } = need;
  if (value === undefined) {
    return unknown(
      `"${title}" could not be read; ${purposes[1]} needs ${full}`,
      `Use a role that is allowed servicequotas:GetServiceQuota and GetAWSDefaultServiceQuota, or see https://console.aws.amazon.com/servicequotas/home/services/${service}/quotas/${code}?region=${region}`,
    );
  }
  const has = counted(value, unit);
  if (value >= full) return ok(`${has}; ${purposes[1]} needs ${full}`);
  // Service Quotas refuses a request for less than AWS's default, even from an account that has less.
  const desired = name === 'functions' ? 1000 : full;
  const fix = `Ask for more "${title}": aws service-quotas request-service-quota-increase --region ${region} --service-code ${service} --quota-code ${code} --desired-value ${desired}`;
  return value < minimum
    ? failure(`${has}, but ${purposes[0]} needs ${minimum}`, fix)
    : warning(`${has}, but ${purposes[1]} needs ${full}`, fix);
}

// In the G families, an xlarge has 4 vCPUs and an Nxlarge N times as many.
function vcpusOf(instanceType: string): number {
  return 4 * Number(/\.(\d+)xlarge$/.exec(instanceType)?.[1] ?? 1);
}

/**
 * No API gives an account's limit on Lambda memory. Only a deployed function proves that it is above a new account's.
 */
export function checkMemory(wantedMb: number, deployedMb: number = 0): CheckResult {
  if (wantedMb <= deployedMb) return ok(`${grouped(deployedMb)} MB is deployed`);
  if (wantedMb <= DEFAULT_MEMORY_MB) return ok(`${grouped(wantedMb)} MB, which new accounts may have`);
  return unknown(
    `${grouped(wantedMb)} MB is over the ${grouped(DEFAULT_MEMORY_MB)} that new accounts may have, and no API gives this account's limit`,
    `If the deploy refuses it, set "memoryMb": ${DEFAULT_MEMORY_MB} in cdk.json, or ask AWS Support for more`,
  );
}
