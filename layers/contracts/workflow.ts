/** What the state machine, the functions and the client agree on. `infra/` imports this file and no other. */

/** Where a step runs. */
export type Compute = 'local' | 'lambda' | 'container';

/** The top folders of an environment's bucket. */
export const BUCKET_FOLDERS = {
  /** `datasets/<name>/`: users' images. */
  datasets: 'datasets',
  /** `runs/<run id>/`: results. */
  runs: 'runs',
  /** `work/<run id>/`: what the steps hand to each other. Safe to delete once the run has ended. */
  work: 'work',
  /** `models/<name>/`: published models. */
  models: 'models',
  /** An image put in `inbox/<name>/` gets a result in `predictions/<name>/`. */
  inbox: 'inbox',
  predictions: 'predictions',
  /** `<name>/<version>/<day>/` in each: what the inbox keeps for the daily check, and that check's results. */
  observations: 'observations',
  monitoring: 'monitoring',
  cache: 'cache',
  /** Within the cache, features, which expire, and networks' weights, which stay. */
  features: 'cache/features',
  networks: 'cache/networks',
} as const;

/** Writing `datasets/<name>/_READY` starts a run. The object may hold settings as JSON. */
export const READY_MARKER = '_READY';

/** What a published model may be called. */
export const MODEL_NAME: RegExp = /^[a-z\d][\w-]{0,63}$/i;

/** Environment variables of every function and container. */
export const STEP_VARIABLES = {
  bucket: 'GRAFT_BUCKET',
  /** `true` where the environment has a Batch queue. */
  gpu: 'GRAFT_GPU',
  /** The other buckets that runs may read, as a JSON array. */
  readBuckets: 'GRAFT_READ_BUCKETS',
  /** The functions' memory. */
  memoryMb: 'GRAFT_MEMORY_MB',
  maxConcurrency: 'GRAFT_MAX_CONCURRENCY',
  maxGpus: 'GRAFT_MAX_GPUS',
  /** `true` where the GPUs are Spot instances. */
  spot: 'GRAFT_SPOT',
  /** The vCPUs of the smallest GPU instance that the environment may start. */
  gpuVcpus: 'GRAFT_GPU_VCPUS',
  backbone: 'GRAFT_BACKBONE',
  mirror: 'GRAFT_MIRROR',
  /** `true` where reads of other buckets are paid for by this account. */
  requesterPays: 'GRAFT_REQUESTER_PAYS',
  stateMachine: 'GRAFT_STATE_MACHINE',
  /** The environment's name, and the ARN of its SNS topic. */
  environment: 'GRAFT_ENVIRONMENT',
  topic: 'GRAFT_TOPIC',
  /** The ARN of the daily check's state machine. Only the inbox has it, and only where the check is on. */
  dailyCheck: 'GRAFT_DAILY_CHECK',
} as const;

/** How a client finds an environment: its state machine has this name, and a comment that names the bucket. */
export function stateMachineName(environment: string): string {
  return `graft-${environment}`;
}

export function functionName(environment: string, job: 'predict' | 'athena'): string {
  return `graft-${environment}-${job}`;
}

/** The container jobs that plan, train or gather. The small one fits a new account's quota of 5 vCPUs. */
export const JOB_SIZES = {
  small: { vcpus: 4, memoryGib: 28, instanceTypes: ['r6i.xlarge', 'r5.xlarge'] },
  large: { vcpus: 16, memoryGib: 118, instanceTypes: ['r6i.4xlarge', 'r5.4xlarge'] },
} as const;

export type JobSize = keyof typeof JOB_SIZES;

/** The type that most regions have. Batch rejects an environment that names any type that its region lacks. */
export const DEFAULT_GPU_INSTANCE_TYPES: readonly string[] = ['g4dn.xlarge'];

/** A job that ends in one of `FINAL_ERRORS` writes its name and message to this work file, and exits with this code. */
export const JOB_REFUSAL = { file: 'refusal.json', exitCode: 2 } as const;

/** Service Quotas' codes and names. EC2's count vCPUs. */
export const QUOTAS = {
  gpu: { service: 'ec2', code: 'L-DB2E81BA', name: 'Running On-Demand G and VT instances' },
  spotGpu: { service: 'ec2', code: 'L-3819A6DF', name: 'All G and VT Spot Instance Requests' },
  standard: {
    service: 'ec2',
    code: 'L-1216C47A',
    name: 'Running On-Demand Standard (A, C, D, H, I, M, R, T, Z) instances',
  },
  functions: { service: 'lambda', code: 'L-B99A9384', name: 'Concurrent executions' },
} as const;

/** In dollars, on demand in us-east-1. The instances are g4dn.xlarge, r6i.xlarge and r6i.4xlarge. */
export const PRICES = {
  gibSecond: 0.0000166667,
  gpuHour: 0.526,
  jobHour: { small: 0.252, large: 1.008 },
  transition: 0.000025,
} as const;

/** A quota that could not be read is absent. */
export type Quotas = { readonly [Name in keyof typeof QUOTAS]?: number };

/** The most memory that a new account's functions may have. */
export const DEFAULT_MEMORY_MB = 3008;

export const GPU_STATE = 'Featurize on a GPU';

/** How the names of the states that plan, train or gather in a job end. */
export const JOB_STATES: Readonly<Record<JobSize, string>> = { small: 'in a small container', large: 'in a container' };

/** The state machine's comment is this, and then the bucket's URI. */
export const BUCKET_COMMENT = 'Graft, with its data in ';

/** Errors that running a step again cannot mend. Their messages are written for the user. */
export const FINAL_ERRORS: readonly string[] = ['InputError', 'StaleCacheError'];

export interface StepInput {
  /** The execution's name. */
  readonly runId: string;
}

export interface PlanInput extends StepInput {
  /** The execution's input, not yet validated. Absent when a container has made the plan. */
  readonly request?: unknown;
}

/** The plan function's output when the data has too many files for it. */
export interface HandOver extends StepInput {
  readonly handedOver: true;
  readonly jobSize: JobSize;
}

export interface PartitionInput extends StepInput {
  readonly partition: number;
}

export interface TuneInput extends StepInput {
  readonly stage: 'screen' | 'shortlist' | 'score';
  readonly candidate?: number;
}

export interface PlanOutput extends StepInput {
  readonly compute: Compute;
  /** 0 to n - 1, for the Map state. Empty when every image is cached. */
  readonly partitions: readonly number[];
  /** The step that follows the partitions, and where it runs. */
  readonly reduce: 'tune' | 'train' | 'gather';
  readonly reduceOn: Compute;
  /** The size of the container, if that step needs one. */
  readonly jobSize: JobSize;
  /** How many items of a Map may run at once, within the account's quotas. Each is 1 or more. */
  readonly atOnce: { readonly functions: number; readonly gpus: number };
  /** The candidates that are screened with rough fits before the best of them are scored in full. */
  readonly screen: readonly number[];
  /** The name to publish the model under, if there is one. */
  readonly publish?: string;
}

/** `judge` only asks the gate. The other two store the version, and `hold` keeps it from going live. */
export type PublishInput = StepInput &
  ({ readonly stage: 'judge' } | { readonly stage: 'release' } | { readonly stage: 'hold'; readonly reason: string });

export interface GateOutput extends StepInput {
  readonly verdict?: string;
  readonly passes: boolean;
  /** Why it does not pass. */
  readonly reason?: string;
}

/** What became of a version that was added to a published name. */
export interface PublishOutcome {
  readonly name: string;
  readonly version: string;
  readonly live: boolean;
  /** Why it is not live. */
  readonly heldBack?: string;
}

/** The execution's output. */
export interface RunOutput extends StepInput {
  /** The folder that holds the run's files. */
  readonly out: string;
  readonly published?: PublishOutcome;
}

/** One day's check of the images that a version of a published name labelled. */
export interface DailyCheckInput {
  readonly name: string;
  readonly version: string;
  /** In UTC, as in `2026-03-01`. */
  readonly day: string;
  /** When to check. */
  readonly at: string;
}
