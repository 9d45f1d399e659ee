import { Duration, RemovalPolicy, Size } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import {
  Architecture,
  Code,
  type FunctionOptions,
  Function as LambdaFunction,
  LoggingFormat,
} from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { cloudPath, Layers, RUNTIME } from './code.js';
import type { Access, Storage } from './storage.js';

/** Each function in `functions/`, and what it does in the bucket. */
const ACCESS = {
  start: { read: ['datasets'] },
  plan: { read: ['datasets', 'runs', 'work', 'cache', 'models'], write: ['work', 'networks'], outside: true },
  featurize: { read: ['datasets', 'runs', 'work', 'networks'], write: ['work', 'features'], outside: true },
  train: { read: ['datasets', 'runs', 'work', 'features'], write: ['work'], remove: ['features'], outside: true },
  tune: { read: ['datasets', 'runs', 'work', 'features'], write: ['work'], remove: ['features'], outside: true },
  report: { read: ['datasets', 'runs', 'work', 'networks'], write: ['runs'], outside: true },
  gather: { read: ['datasets', 'runs', 'work', 'networks'], write: ['runs'], outside: true },
  publish: { read: ['runs', 'work', 'models', 'networks'], write: ['models', 'networks'] },
  announce: { read: ['runs'] },
  inbox: { read: ['inbox', 'predictions', 'models', 'networks'], write: ['predictions'] },
  monitor: { read: ['observations', 'monitoring', 'inbox', 'models'], write: ['monitoring'] },
  predict: { read: ['datasets', 'inbox', 'models', 'networks'], outside: true },
  athena: { read: ['datasets', 'inbox', 'models', 'networks'], outside: true },
} as const satisfies Record<string, Access>;

/** Grants a step what it needs, in a function or in a container. */
export function grantStep(role: Role, step: keyof typeof ACCESS, storage: Storage): void {
  storage.grant(role, ACCESS[step]);
  if (step !== 'plan') return;
  role.addToPolicy(
    new PolicyStatement({
      actions: ['servicequotas:GetServiceQuota', 'servicequotas:GetAWSDefaultServiceQuota'],
      resources: ['*'],
    }),
  );
}

export interface FunctionsProps {
  readonly storage: Storage;
  readonly memoryMb: number;
  readonly variables: Readonly<Record<string, string>>;
}

export function expiringLogs(scope: Construct, id: string): LogGroup {
  return new LogGroup(scope, id, { retention: RetentionDays.ONE_MONTH, removalPolicy: RemovalPolicy.DESTROY });
}

/** Makes the Lambda functions, each with its own role and log group, on shared layers. */
export class Functions extends Construct {
  private readonly layers: Layers;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: FunctionsProps,
  ) {
    super(scope, id);
    this.layers = new Layers(this, 'Layers');
  }

  add(
    name: keyof typeof ACCESS,
    overrides: Pick<FunctionOptions, 'timeout' | 'memorySize' | 'functionName'> = {},
  ): LambdaFunction {
    const scope = new Construct(this, name[0].toUpperCase() + name.slice(1));
    const logGroup = expiringLogs(scope, 'Logs');
    const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    logGroup.grantWrite(role);
    grantStep(role, name, this.props.storage);
    return new LambdaFunction(scope, 'Function', {
      description: `Graft: ${name}`,
      code: Code.fromAsset(cloudPath('functions', name)),
      handler: 'index.handler',
      runtime: RUNTIME,
      architecture: Architecture.X86_64,
      layers: this.layers.all,
      environment: { ...this.props.variables },
      loggingFormat: LoggingFormat.JSON,
      memorySize: this.props.memoryMb,
      // For a Parquet table's copy, and a network's file and its conversion: VGG's are 550 MB each.
      ephemeralStorageSize: Size.gibibytes(10),
      timeout: Duration.minutes(15),
      logGroup,
      role,
      ...overrides,
    });
  }
}
