import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { packagePath } from '../layers/assets.js';
import { nodeOfVersion } from './node-versions.js';
import { pythonWith } from './python.js';

export interface LocalStack {
  /** What points an AWS client at it, and at nothing else. */
  readonly variables: Readonly<Record<string, string>>;
  /** Holds `localstack.log`, and `steps.log` with the output of the functions and jobs. */
  readonly scratch: string;
  stop(): Promise<void>;
}

const LAMBDA_NODE = 24;
const START_SECONDS = 120;

/** Installs LocalStack and Lambda's version of Node if need be, and gives the paths of the two interpreters. */
export function installLocalStack(): { readonly python: string; readonly node: string } {
  const python = pythonWith('localstack', packagePath('test/aws/rig/requirements.txt'), '3.13');
  return { python, node: nodeOfVersion(LAMBDA_NODE) };
}

/** Installs LocalStack if need be, and starts it on loopback. It ends when this process does. */
export async function startLocalStack(port?: number): Promise<LocalStack> {
  const { python, node } = installLocalStack();
  const address = `127.0.0.1:${await freePort(port)}`;
  const scratch = mkdtempSync(join(tmpdir(), 'graft-localstack-'));
  mkdirSync(join(scratch, 'tmp'));
  const variables = {
    AWS_ENDPOINT_URL: `http://${address}`,
    AWS_ENDPOINT_URL_S3: `http://${address}`,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
    CDK_S3_FORCE_PATH_STYLE: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
  };
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, ...credentials } = variables;
  const env = {
    ...withoutAws(),
    ...credentials,
    GATEWAY_LISTEN: address,
    LOCALSTACK_HOST: address,
    DISABLE_EVENTS: '1',
    SKIP_SSL_CERT_DOWNLOAD: '1',
    DNS_ADDRESS: '0',
    SQS_ENDPOINT_STRATEGY: 'path',
    FILESYSTEM_ROOT: scratch,
    TMPDIR: join(scratch, 'tmp'),
    RIG_SCRATCH: scratch,
    RIG_PROJECT: packagePath(),
    RIG_NODE: node,
  };
  const log = openSync(join(scratch, 'localstack.log'), 'w');
  // Detached, so that it and the steps that it starts are one process group.
  const server = spawn(python, [packagePath('test/aws/rig/launcher.py')], {
    env,
    detached: true,
    stdio: ['pipe', log, log],
  });
  const ended = once(server, 'exit');
  const stop = async (): Promise<void> => {
    server.stdin?.end();
    await ended;
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  };
  for (let tries = 0; tries < START_SECONDS * 4 && server.exitCode === null; tries++) {
    const health = await fetch(`${AWS_ENDPOINT_URL}/_localstack/health`).catch(() => undefined);
    if (health?.ok) return { variables, scratch, stop };
    await sleep(250);
  }
  const output = readFileSync(join(scratch, 'localstack.log'), 'utf8');
  await stop();
  throw new Error(`LocalStack did not start:\n${output}`);
}

/** Runs the real CDK command line against LocalStack. With no Docker to build the image, it names a stand-in. */
export async function cdk({ variables, scratch }: Omit<LocalStack, 'stop'>, ...args: readonly string[]): Promise<void> {
  const flags = [
    '--no-notices',
    '--no-version-reporting',
    '--output',
    join(scratch, 'cdk.out'),
    '-c',
    'image=graft-local',
    ...(process.env.GRAFT_BACKBONE ? ['-c', `backbone=${process.env.GRAFT_BACKBONE}`] : []),
  ];
  const env = { ...withoutAws(), ...variables, CDK_HOME: join(scratch, 'cdk-home'), CDK_DISABLE_VERSION_CHECK: 'true' };
  await promisify(execFile)(process.execPath, [packagePath('node_modules/aws-cdk/bin/cdk'), ...args, ...flags], {
    cwd: packagePath(),
    env,
  });
}

export async function deployDev(localStack: LocalStack): Promise<void> {
  await cdk(localStack, 'bootstrap');
  await cdk(localStack, 'deploy', '-c', 'env=dev', '--require-approval', 'never');
}

function withoutAws(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('AWS_')));
}

async function freePort(wanted: number = 0): Promise<number> {
  const probe = createServer().listen(wanted, '127.0.0.1');
  try {
    await once(probe, 'listening');
    return (probe.address() as AddressInfo).port;
  } catch (error) {
    if (wanted === 0) throw error;
    return freePort();
  } finally {
    await new Promise((closed) => probe.close(closed));
  }
}
