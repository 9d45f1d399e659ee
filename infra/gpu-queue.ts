import { Duration, Size } from 'aws-cdk-lib';
import * as batch from 'aws-cdk-lib/aws-batch';
import * as ec2 from 'aws-cdk-lib/aws-ec2';
import { Platform } from 'aws-cdk-lib/aws-ecr-assets';
import { ContainerImage, LogDriver } from 'aws-cdk-lib/aws-ecs';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Construct } from 'constructs';
import { cloudPath } from './code.js';
import { ACCESS, expiringLogs } from './functions.js';
import type { Storage } from './storage.js';

export interface GpuQueueProps {
  readonly storage: Storage;
  readonly variables: Readonly<Record<string, string>>;
  readonly maxGpus: number;
  readonly spot: boolean;
  readonly image?: ContainerImage;
  readonly vpc?: ec2.IVpc;
}

// Each has one GPU, 4 vCPUs and 16 GiB, so the cap on vCPUs is a cap on GPUs.
const INSTANCE_TYPES: readonly string[] = ['g4dn.xlarge', 'g5.xlarge'];
const VCPUS_PER_GPU = 4;
const JOB_MEMORY_GIB = 14;
const MAX_WAIT: Duration = Duration.minutes(30);

/** A Batch queue of GPU instances that scales to zero, and the job that featurizes a partition on it. */
export class GpuQueue extends Construct {
  readonly queue: batch.JobQueue;
  readonly featurize: batch.EcsJobDefinition;

  constructor(scope: Construct, id: string, props: GpuQueueProps) {
    super(scope, id);
    const computeEnvironment = new batch.ManagedEc2EcsComputeEnvironment(this, 'Instances', {
      vpc: props.vpc ?? this.publicVpc(),
      images: [{ imageType: batch.EcsMachineImageType.ECS_AL2023_NVIDIA }],
      instanceTypes: INSTANCE_TYPES.map((name) => new ec2.InstanceType(name)),
      useOptimalInstanceClasses: false,
      minvCpus: 0,
      maxvCpus: props.maxGpus * VCPUS_PER_GPU,
      spot: props.spot,
    });
    const { INSUFFICIENT_INSTANCE_CAPACITY, COMPUTE_ENVIRONMENT_MAX_RESOURCE, JOB_RESOURCE_REQUIREMENT } =
      batch.JobStateTimeLimitActionsReason;
    this.queue = new batch.JobQueue(this, 'Queue', {
      computeEnvironments: [{ computeEnvironment, order: 1 }],
      // Otherwise a job that can never get an instance waits for ever.
      jobStateTimeLimitActions: [
        INSUFFICIENT_INSTANCE_CAPACITY,
        COMPUTE_ENVIRONMENT_MAX_RESOURCE,
        JOB_RESOURCE_REQUIREMENT,
      ].map((reason) => ({ reason, maxTime: MAX_WAIT })),
    });

    const jobRole = new Role(this, 'FeaturizeRole', { assumedBy: new ServicePrincipal('ecs-tasks.amazonaws.com') });
    props.storage.grant(jobRole, ACCESS.featurize);
    this.featurize = new batch.EcsJobDefinition(this, 'Featurize', {
      container: new batch.EcsEc2ContainerDefinition(this, 'FeaturizeContainer', {
        image: props.image ?? ContainerImage.fromAsset(cloudPath(), { platform: Platform.LINUX_AMD64 }),
        command: ['node', 'index.js', 'featurize', 'Ref::runId', 'Ref::partition'],
        environment: { ...props.variables, AWS_REGION: this.queue.env.region },
        cpu: VCPUS_PER_GPU,
        memory: Size.gibibytes(JOB_MEMORY_GIB),
        gpu: 1,
        jobRole,
        logging: LogDriver.awsLogs({ logGroup: expiringLogs(this, 'Logs'), streamPrefix: 'graft' }),
      }),
      timeout: Duration.hours(4),
      // A lost instance is retried here, where the job keeps its place. The state machine retries the rest.
      retryAttempts: 3,
      retryStrategies: [
        batch.RetryStrategy.of(batch.Action.RETRY, batch.Reason.SPOT_INSTANCE_RECLAIMED),
        batch.RetryStrategy.of(batch.Action.EXIT, batch.Reason.custom({ onReason: '*' })),
      ],
    });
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
