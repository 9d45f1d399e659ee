import { Duration } from 'aws-cdk-lib';
import type { IVpc } from 'aws-cdk-lib/aws-ec2';
import type { ContainerImage } from 'aws-cdk-lib/aws-ecs';
import { Match, Rule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import {
  BUCKET_FOLDERS,
  DEFAULT_GPU_INSTANCE_TYPES,
  DEFAULT_MEMORY_MB,
  READY_MARKER,
  STEP_VARIABLES,
} from '../layers/contracts/workflow.js';
import { Containers } from './containers.js';
import { DailyCheck } from './daily-check.js';
import { acknowledgeExceptions } from './exceptions.js';
import { Functions } from './functions.js';
import { fewestVcpus } from './instances.js';
import { Monitoring } from './monitoring.js';
import { Serving } from './serving.js';
import { Storage } from './storage.js';
import { Workflow } from './workflow.js';

export interface GraftProps {
  /** What users give to `--env`. Unique in an account and region. */
  readonly environmentName: string;
  /** Versions the bucket, and keeps it when the stack is deleted. @default true */
  readonly retain?: boolean;
  /** Adds the Batch queues. Without it, every run uses Lambda. @default true */
  readonly gpu?: boolean;
  /** The most GPU instances at once, over all runs. @default 4 */
  readonly maxGpus?: number;
  /** G instances with NVIDIA GPUs. The region must have them all. @default ['g4dn.xlarge'] */
  readonly gpuInstanceTypes?: readonly string[];
  /** Uses Spot instances for the GPUs. @default false */
  readonly spot?: boolean;
  /** The most functions that one run featurizes with at once. An inline Map allows 40. @default 40 */
  readonly maxConcurrency?: number;
  /** Each step's memory. Lambda gives a vCPU for every 1,769 MB. @default 3008, the most that new accounts may have */
  readonly memoryMb?: number;
  /** The names of existing buckets that runs may read. @default none */
  readonly readBuckets?: readonly string[];
  /** The ARNs of the KMS keys that those buckets are encrypted with. Each key's policy must allow it too. @default none */
  readonly readKeys?: readonly string[];
  /** Agrees to pay for reading the buckets that are Requester Pays. @default false */
  readonly requesterPays?: boolean;
  /** The ARN of an SNS topic that gets the alarms, as `topic` does. @default none */
  readonly alarmTopic?: string;
  /** Checks each published model's inbox for drift, after every day on which it got images. @default false */
  readonly dailyCheck?: boolean;
  /** As GRAFT_BACKBONE, for runs that are started on AWS with no backbone. @default Graft's default network */
  readonly backbone?: string;
  /** A URL that serves backbones' files under their published names. @default their publishers */
  readonly mirror?: string;
  /** The container jobs' image. @default built from Graft's Dockerfile, which needs Docker */
  readonly image?: ContainerImage;
  /** Where the Batch instances run; it must reach S3 and ECR. @default a new VPC with public subnets only */
  readonly vpc?: IVpc;
}

/** One Graft environment. Nothing in it bills by the hour while no run is under way. */
export class Graft extends Construct {
  readonly bucket: IBucket;
  readonly stateMachine: IStateMachine;
  /** Labels one image with a published model. Callers need `grantInvoke`. */
  readonly predictFunction: IFunction;
  readonly athenaFunction: IFunction;
  /** Gets the alarms, and a message when a run ends or a daily check finds drift. */
  readonly topic: ITopic;

  constructor(scope: Construct, id: string, props: GraftProps) {
    super(scope, id);
    const {
      environmentName,
      retain = true,
      gpu = true,
      maxGpus = 4,
      gpuInstanceTypes = DEFAULT_GPU_INSTANCE_TYPES,
      spot = false,
      maxConcurrency = 40,
      memoryMb = DEFAULT_MEMORY_MB,
      readBuckets = [],
      readKeys = [],
    } = props;
    const storage = new Storage(this, 'Storage', { retain, readBuckets, readKeys });
    this.bucket = storage.bucket;
    const variables = {
      [STEP_VARIABLES.bucket]: this.bucket.bucketName,
      [STEP_VARIABLES.gpu]: String(gpu),
      [STEP_VARIABLES.memoryMb]: String(memoryMb),
      [STEP_VARIABLES.readBuckets]: JSON.stringify(readBuckets),
      [STEP_VARIABLES.maxConcurrency]: String(maxConcurrency),
      [STEP_VARIABLES.maxGpus]: String(maxGpus),
      [STEP_VARIABLES.spot]: String(spot),
      [STEP_VARIABLES.gpuVcpus]: String(fewestVcpus(gpuInstanceTypes)),
      ...(props.requesterPays && { [STEP_VARIABLES.requesterPays]: 'true' }),
      ...(props.backbone && { [STEP_VARIABLES.backbone]: props.backbone }),
      ...(props.mirror && { [STEP_VARIABLES.mirror]: props.mirror }),
    };
    const functions = new Functions(this, 'Functions', { storage, memoryMb, variables });
    const containers = gpu
      ? new Containers(this, 'Containers', {
          storage,
          variables,
          maxGpus,
          gpuInstanceTypes,
          spot,
          image: props.image,
          vpc: props.vpc,
        })
      : undefined;
    const workflow = { environmentName, bucket: this.bucket, functions, containers };
    this.stateMachine = new Workflow(this, 'Workflow', workflow).stateMachine;
    this.startOnReady(storage, functions);
    const serving = new Serving(this, 'Serving', { environmentName, storage, functions, maxConcurrency });
    this.predictFunction = serving.onDemand;
    this.athenaFunction = serving.athena;
    const monitored = { environmentName, functions, stateMachine: this.stateMachine, deadLetters: serving.deadLetters };
    this.topic = new Monitoring(this, 'Monitoring', { ...monitored, alarmTopic: props.alarmTopic }).topic;
    if (props.dailyCheck)
      new DailyCheck(this, 'DailyCheck', {
        environmentName,
        storage,
        functions,
        inbox: serving.inbox,
        topic: this.topic,
      });
    acknowledgeExceptions(this);
  }

  private startOnReady(storage: Storage, functions: Functions): void {
    const start = functions.add('start', { timeout: Duration.minutes(1), memorySize: 512 });
    start.addEnvironment(STEP_VARIABLES.stateMachine, this.stateMachine.stateMachineArn);
    this.stateMachine.grantStartExecution(start);
    new Rule(this, 'Ready', {
      eventPattern: storage.created(Match.wildcard(`${BUCKET_FOLDERS.datasets}/*/${READY_MARKER}`)),
      targets: [new LambdaFunction(start)],
    });
  }
}
