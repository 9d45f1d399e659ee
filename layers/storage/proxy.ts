/** Sends requests through the proxy in HTTPS_PROXY or HTTP_PROXY, which neither `fetch` nor the AWS SDK does by itself. */
import type { UndiciHttpHandler } from '@smithy/undici-http-handler';
import type { Dispatcher } from 'undici';
import { InputError } from '../errors.js';

interface Proxies {
  /** Empty when there is none. */
  readonly httpProxy: string;
  readonly httpsProxy: string;
}

/** Spread into the configuration of an AWS client. It is empty when no proxy is set. */
export interface AwsProxyConfig {
  readonly requestHandler?: UndiciHttpHandler;
  /** The SDK hands this to the clients that get credentials. Its client for SSO does not inherit `requestHandler`. */
  readonly clientConfig?: { readonly requestHandler: UndiciHttpHandler };
}

export interface FetchOptions {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly signal?: AbortSignal;
  readonly redirect?: 'manual';
}

// In lower case first, as curl and pip read them.
const VARIABLES = { httpsProxy: ['https_proxy', 'HTTPS_PROXY'], httpProxy: ['http_proxy', 'HTTP_PROXY'] } as const;
const STALLED_BODY_MS = 60_000;

/** The connection pool of `proxiedFetch`, and the proxies that it was made for. */
let pool: { readonly key: string; readonly dispatcher: Promise<Dispatcher> } | undefined;

/** `fetch`, through the proxy if one is set and NO_PROXY does not list the host. */
export async function proxiedFetch(url: string | URL, options: FetchOptions): Promise<Response> {
  const proxies = configuredProxies();
  if (!proxies) return fetch(url, options);
  const key = JSON.stringify(proxies);
  if (pool?.key !== key) pool = { key, dispatcher: newDispatcher(proxies) };
  const [undici, dispatcher] = await Promise.all([import('undici'), pool.dispatcher]);
  // Node's own fetch is another version of undici, and need not accept this version's dispatcher.
  return (await undici.fetch(url, { ...options, dispatcher })) as unknown as Response;
}

/** Call it once for each client, because destroying a client closes the connections of its handler. */
export async function awsProxyConfig(): Promise<AwsProxyConfig> {
  const proxies = configuredProxies();
  if (!proxies) return {};
  const { UndiciHttpHandler } = await import('@smithy/undici-http-handler');
  const requestHandler = new UndiciHttpHandler({ dispatcher: await newDispatcher(proxies) });
  return { requestHandler, clientConfig: { requestHandler } };
}

/** Why a connection failed, as a clause with no full stop. It adds what to check if a proxy may be the cause. */
export function connectionFailure(error: unknown): string {
  // `fetch` says only "fetch failed", and keeps the reason in `cause`.
  let innermost = error as NodeJS.ErrnoException;
  while (innermost.cause instanceof Error) innermost = innermost.cause;
  const reason = (innermost.message || innermost.code || 'the connection failed').replace(/\.$/, '');
  if (/SELF_SIGNED_CERT|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/.test(innermost.code ?? ''))
    return `${reason} (if a proxy inspects TLS, set NODE_EXTRA_CA_CERTS to the file of its certificate authority)`;
  const variables = Object.values(VARIABLES).flatMap((names) => firstSet(names) ?? []);
  return variables.length > 0 ? `${reason} (check ${variables.join(', ')} and NO_PROXY)` : reason;
}

async function newDispatcher(proxies: Proxies): Promise<Dispatcher> {
  const { EnvHttpProxyAgent } = await import('undici');
  // Plain HTTP is forwarded and not tunnelled, because many proxies allow CONNECT only to port 443.
  return new EnvHttpProxyAgent({ ...proxies, proxyTunnel: false, bodyTimeout: STALLED_BODY_MS });
}

function configuredProxies(): Proxies | undefined {
  const httpProxy = proxyUrlIn(VARIABLES.httpProxy);
  const httpsProxy = proxyUrlIn(VARIABLES.httpsProxy);
  return httpProxy || httpsProxy ? { httpProxy, httpsProxy } : undefined;
}

function proxyUrlIn(names: readonly string[]): string {
  const name = firstSet(names);
  if (name === undefined) return '';
  const value = (process.env[name] as string).trim();
  const address = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address) && !/%(?![\da-f]{2})/i.test(address)) return address;
  // The value is not quoted, because it may hold a password.
  throw new InputError(
    `${name} is not the URL of an HTTP proxy. Write it as http://proxy.example.com:8080, and percent-encode any user name and password in it.`,
  );
}

function firstSet(names: readonly string[]): string | undefined {
  return names.find((name) => process.env[name]?.trim());
}
