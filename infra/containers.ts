import { Duration, Size, Stack } from 'aws-cdk-lib';
import * as batch from 'aws-cdk-lib/aws-batch';
import * as ec2 from 'aws-cdk-lib/aws-ec2';
import { Platform } from 'aws-cdk-lib/aws-ecr-assets';
import { ContainerImage, LogDriver } from 'aws-cdk-lib/aws-ecs';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import { JOB_SIZES } from '../layers/contracts/workflow.js';
import { cloudPath } from './code.js';
import { ACCESS, expiringLogs } from './functions.js';
import type { Storage } from './storage.js';

export interface ContainersProps {
  readonly storage: Storage;
  readonly variables: Readonly<Record<string, string>>;
  readonly maxGpus: number;
  readonly spot: boolean;
  readonly image?: ContainerImage;
  readonly vpc?: ec2.IVpc;
}

/** A step as a Batch job. */
export interface Job {
  readonly queue: batch.JobQueue;
  readonly definition: batch.EcsJobDefinition;
}

/** Each job fills one instance. */
interface Machine {
  readonly instanceTypes: readonly string[];
  readonly imageType: batch.EcsMachineImageType;
  readonly cpu: number;
  readonly memoryGib: number;
  readonly gpu?: number;
}

const GPU: Machine = {
  instanceTypes: ['g4dn.xlarge', 'g5.xlarge'],
  imageType: batch.EcsMachineImageType.ECS_AL2023_NVIDIA,
  cpu: 4,
  memoryGib: 14,
  gpu: 1,
};
const LARGE: Machine = {
  instanceTypes: ['r6i.4xlarge', 'r5.4xlarge'],
  imageType: batch.EcsMachineImageType.ECS_AL2023,
  cpu: 16,
  memoryGib: JOB_SIZES.large.memoryGib,
};
const MAX_LARGE = 2;
const MAX_WAIT: Duration = Duration.minutes(30);

/** Batch queues that scale to zero: GPUs to featurize, and large machines for what is too much for a function. */
export class Containers extends Construct {
  readonly plan: Job;
  readonly featurize: Job;
  readonly train: Job;
  readonly gather: Job;
  private readonly vpc: ec2.IVpc;
  private readonly image: ContainerImage;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: ContainersProps,
  ) {
    super(scope, id);
    this.vpc = props.vpc ?? this.publicVpc();
    this.image = props.image ?? ContainerImage.fromAsset(cloudPath(), { platform: Platform.LINUX_AMD64 });
    this.featurize = this.job('featurize', GPU, this.queue('Gpus', GPU, props.maxGpus, props.spot), ['Ref::partition']);
    // Not Spot: these steps cannot resume.
    const large = this.queue('Large', LARGE, MAX_LARGE, false);
    this.plan = this.job('plan', LARGE, large);
    this.train = this.job('train', LARGE, large);
    this.gather = this.job('gather', LARGE, large);
  }

  private queue(
    id: string,
    { instanceTypes, imageType, cpu }: Machine,
    maxInstances: number,
    spot: boolean,
  ): batch.JobQueue {
    const scope = new Construct(this, id);
    const computeEnvironment = new batch.ManagedEc2EcsComputeEnvironment(scope, 'Instances', {
      vpc: this.vpc,
      images: [{ imageType }],
      instanceTypes: instanceTypes.map((name) => new ec2.InstanceType(name)),
      useOptimalInstanceClasses: false,
      minvCpus: 0,
      maxvCpus: maxInstances * cpu,
      spot,
    });
    const { INSUFFICIENT_INSTANCE_CAPACITY, COMPUTE_ENVIRONMENT_MAX_RESOURCE, JOB_RESOURCE_REQUIREMENT } =
      batch.JobStateTimeLimitActionsReason;
    return new batch.JobQueue(scope, 'Queue', {
      computeEnvironments: [{ computeEnvironment, order: 1 }],
      // Otherwise a job that can never get an instance waits for ever.
      jobStateTimeLimitActions: [
        INSUFFICIENT_INSTANCE_CAPACITY,
        COMPUTE_ENVIRONMENT_MAX_RESOURCE,
        JOB_RESOURCE_REQUIREMENT,
      ].map((reason) => ({ reason, maxTime: MAX_WAIT })),
    });
  }

  private job(
    step: 'plan' | 'featurize' | 'train' | 'gather',
    { cpu, memoryGib, gpu }: Machine,
    queue: batch.JobQueue,
    args: readonly string[] = [],
  ): Job {
    const scope = new Construct(this, step[0].toUpperCase() + step.slice(1));
    const jobRole = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('ecs-tasks.amazonaws.com') });
    this.props.storage.grant(jobRole, ACCESS[step]);
    const definition = new batch.EcsJobDefinition(scope, 'Job', {
      container: new batch.EcsEc2ContainerDefinition(scope, 'Container', {
        image: this.image,
        // Node sizes its heap for a desktop, and millions of file names need more.
        command: ['node', `--max-old-space-size=${memoryGib * 512}`, 'index.js', step, 'Ref::runId', ...args],
        environment: { ...this.props.variables, AWS_REGION: Stack.of(this).region },
        cpu,
        memory: Size.gibibytes(memoryGib),
        gpu,
        jobRole,
        logging: LogDriver.awsLogs({ logGroup: expiringLogs(scope, 'Logs'), streamPrefix: 'graft' }),
      }),
      timeout: Duration.hours(12),
      // A lost instance is retried here, where the job keeps its place. The state machine retries the rest.
      retryAttempts: 3,
      retryStrategies: [
        batch.RetryStrategy.of(batch.Action.RETRY, batch.Reason.SPOT_INSTANCE_RECLAIMED),
        batch.RetryStrategy.of(batch.Action.EXIT, batch.Reason.custom({ onReason: '*' })),
      ],
    });
    return { queue, definition };
  }

  // Instances get a public address and no inbound rule, which spares a NAT gateway's hourly price.
  private publicVpc(): ec2.IVpc {
    return new ec2.Vpc(this, 'Vpc', {
      natGateways: 0,
      subnetConfiguration: [{ name: 'Public', subnetType: ec2.SubnetType.PUBLIC }],
      gatewayEndpoints: { S3: { service: ec2.GatewayVpcEndpointAwsService.S3 } },
      restrictDefaultSecurityGroup: false,
    });
  }
}
