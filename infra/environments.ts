import { type App, CfnOutput, Stack } from 'aws-cdk-lib';
import { Repository } from 'aws-cdk-lib/aws-ecr';
import { ContainerImage } from 'aws-cdk-lib/aws-ecs';
import { z } from 'zod';
import { Graft } from './graft.js';

export const settingsSchema = z.strictObject({
  account: z
    .string()
    .regex(/^\d{12}$/)
    .optional(),
  region: z.string().optional(),
  retain: z.boolean().optional(),
  gpu: z.boolean().optional(),
  maxGpus: z.int().min(1).max(40).optional(),
  gpuInstanceTypes: z.array(z.string()).optional(),
  spot: z.boolean().optional(),
  maxConcurrency: z.int().min(1).max(40).optional(),
  memoryMb: z.int().min(1024).max(10_240).optional(),
  readBuckets: z.array(z.string().regex(/^[\w.-]+$/, "Give a bucket's name, with no s3:// or folder")).optional(),
  readKeys: z
    .array(z.string().regex(/^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/, "Give a KMS key's ARN, not its alias or id"))
    .optional(),
  requesterPays: z.boolean().optional(),
  dailyCheck: z.boolean().optional(),
  backbone: z.string().optional(),
  mirror: z.url().optional(),
  image: z.string().optional(),
  alarmTopic: z
    .string()
    .regex(/^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/, "Give a standard SNS topic's ARN")
    .optional(),
});

const ECR_IMAGE = /^(\d{12})\.dkr\.ecr\.([\w-]+)\.[^/]+\/([^:@]+)(?:[:@](.+))?$/;

/** Adds the stack of the environment that `-c env=NAME` names, with its settings from `cdk.json`. */
export function addEnvironment(app: App): Stack {
  const name: string = app.node.tryGetContext('env') ?? 'dev';
  const environments: Record<string, unknown> = app.node.tryGetContext('environments') ?? {};
  if (!Object.hasOwn(environments, name)) {
    throw new Error(
      `cdk.json has no environment "${name}". Use one of ${Object.keys(environments).join(', ')}, or add it under context.environments.`,
    );
  }
  const { data, error } = settingsSchema.safeParse(environments[name]);
  if (!data) throw new Error(`The environment "${name}" in cdk.json needs mending:\n${z.prettifyError(error)}`);
  const { account, region, image: configured, ...settings } = data;
  const image: string | undefined = app.node.tryGetContext('image') ?? configured;

  const stack = new Stack(app, `Graft-${name}`, { env: { account, region }, description: `Graft (${name})` });
  const graft = new Graft(stack, 'Graft', {
    ...settings,
    environmentName: name,
    backbone: app.node.tryGetContext('backbone') ?? settings.backbone,
    image: image ? imageNamed(stack, image) : undefined,
  });
  new CfnOutput(stack, 'BucketName', { value: graft.bucket.bucketName });
  new CfnOutput(stack, 'StateMachineArn', { value: graft.stateMachine.stateMachineArn });
  new CfnOutput(stack, 'TopicArn', { value: graft.topic.topicArn });
  return stack;
}

// An image in ECR must be known as one, or the job's role is not allowed to pull it.
function imageNamed(stack: Stack, name: string): ContainerImage {
  const [, account, region, repositoryName, tag] = ECR_IMAGE.exec(name) ?? [];
  if (!repositoryName) return ContainerImage.fromRegistry(name);
  const repositoryArn = stack.formatArn({
    service: 'ecr',
    account,
    region,
    resource: 'repository',
    resourceName: repositoryName,
  });
  return ContainerImage.fromEcrRepository(
    Repository.fromRepositoryAttributes(stack, 'Images', { repositoryArn, repositoryName }),
    tag,
  );
}
