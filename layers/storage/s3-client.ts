import { AsyncLocalStorage } from 'node:async_hooks';
import type { S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import { ByteBudget } from '../byte-budget.js';
import { awsFault, statusOf } from './aws-faults.js';
import { awsProxyConfig } from './proxy.js';

type Sdk = typeof import('@aws-sdk/client-s3');

export interface Connection {
  readonly sdk: Sdk;
  readonly client: S3Client;
}

/** Whose credentials to use, and in which region to try first. */
export type Identity = Pick<S3ClientConfig, 'credentials' | 'region'>;

/** The clients of one identity. */
interface Clients {
  readonly identity: Identity;
  home?: Promise<Connection>;
  /** By bucket, for those that are not in the identity's own region. */
  readonly inOtherRegions: Map<string, S3Client>;
}

const REQUESTER_PAYS = 'GRAFT_REQUESTER_PAYS';
const REQUESTS_AT_ONCE = 50;
// The SDK counts the wait for a socket against connectionTimeout. So sockets have no limit, and requests wait in
// `queue`.
const AGENT: { readonly maxSockets: number } = { maxSockets: Number.POSITIVE_INFINITY };

const queue: ByteBudget = new ByteBudget(REQUESTS_AT_ONCE);
const ownClients: Clients = { identity: {}, inOtherRegions: new Map() };
const borrowed: AsyncLocalStorage<{ readonly clients: Clients; readonly ownBucket: string }> = new AsyncLocalStorage();

/** Within `work`, and nowhere else in the program, every bucket but `ownBucket` is reached as `identity`. */
export function withIdentity<T>(identity: Identity, ownBucket: string, work: () => Promise<T>): Promise<T> {
  return borrowed.run({ clients: { identity, inOtherRegions: new Map() }, ownBucket }, work);
}

function chooseClients(bucket: string): Clients {
  const scope = borrowed.getStore();
  return scope && scope.ownBucket !== bucket ? scope.clients : ownClients;
}

/**
 * Queues `request`, and runs it with a client for the bucket's region. It must not wait for another queued request,
 * which could deadlock.
 */
export function queuedRequest<T>(bucket: string, request: (connection: Connection) => Promise<T>): Promise<T> {
  const clients = chooseClients(bucket);
  return queue.run(1, async () => {
    const { sdk, client } = await connect(clients);
    const first = clients.inOtherRegions.get(bucket) ?? client;
    try {
      return await request({ sdk, client: first });
    } catch (error) {
      // The SDK's followRegionRedirects is not used: it forgets the region, and may give it to a request for another
      // bucket.
      const region = redirectOf(error);
      if (region === undefined || region === (await first.config.region())) throw error;
      const proxy = await awsProxyConfig();
      const known = clients.inOtherRegions.get(bucket);
      const second =
        known && known !== first ? known : newClient(sdk, { ...proxy, region, credentials: client.config.credentials });
      clients.inOtherRegions.set(bucket, second);
      return request({ sdk, client: second });
    }
  });
}

/**
 * A client for lib-storage that queues each request of a multipart upload alone, since the upload's source may be in S3
 * too.
 */
export async function uploadClient(bucket: string): Promise<S3Client> {
  const send = (command: Parameters<S3Client['send']>[0]): Promise<unknown> =>
    queuedRequest(bucket, ({ client }) => client.send(command));
  return { config: (await connect(chooseClients(bucket))).client.config, send } as S3Client;
}

/** Words S3's error for the user. `action` completes "Cannot …". */
export function s3Fault(error: unknown, action: string): Error {
  const advice = `If the bucket is requester-pays, set ${REQUESTER_PAYS}=true, or requesterPays in a deployed environment.`;
  return awsFault(error, action, requesterPays() ? undefined : advice);
}

// The SDK takes longer to load than a small local run takes, so it waits for the first S3 call.
function connect(clients: Clients): Promise<Connection> {
  clients.home ??= import('@aws-sdk/client-s3').then(async (sdk) => ({
    sdk,
    client: newClient(sdk, { ...(await awsProxyConfig()), ...clients.identity }),
  }));
  return clients.home;
}

// The region that S3 redirects to, if it does. The 400 is IllegalLocationConstraintException, which the SDK also takes
// for a redirect.
function redirectOf(error: unknown): string | undefined {
  const { $response } = error as { $response?: { headers?: Record<string, string> } };
  return statusOf(error) === 301 || statusOf(error) === 400 ? $response?.headers?.['x-amz-bucket-region'] : undefined;
}

function requesterPays(): boolean {
  return process.env[REQUESTER_PAYS] === 'true';
}

function newClient(sdk: Sdk, config: S3ClientConfig): S3Client {
  const client = new sdk.S3Client({
    maxAttempts: 8,
    // Other endpoints, such as LocalStack's, have no host name for each bucket.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000, httpAgent: AGENT, httpsAgent: AGENT },
    ...config,
  });
  addRequesterPaysHeader(client);
  return client;
}

// As a header, because lib-storage leaves RequestPayer out when it aborts an upload.
function addRequesterPaysHeader(client: S3Client): void {
  client.middlewareStack.add(
    (next) => (args) => {
      const { headers } = args.request as { headers: Record<string, string> };
      if (requesterPays()) headers['x-amz-request-payer'] = 'requester';
      return next(args);
    },
    { step: 'build' },
  );
}
