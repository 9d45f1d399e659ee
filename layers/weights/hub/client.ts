import { InputError } from '../../errors.js';
import { proxiedFetch } from '../../storage/proxy.js';
import {
  connectionError,
  pauseOrThrow,
  type RetryOptions,
  type Send,
  SourceError,
  statusError,
  TransferError,
  UNCOMPRESSED,
} from '../http.js';
import { type HubName, isCommit } from '../hub-names.js';
import { endpoint, findOfflineVariable, timeoutSeconds, token } from './settings.js';

/** A file as the Hub describes it. */
export interface RemoteFile {
  readonly name: string;
  /** The commit that the revision stands for. */
  readonly commit: string;
  /** On the Hub itself, the SHA-256 of a large file, or Git's hash of a small one. A mirror may give anything. */
  readonly etag: string;
  readonly size?: number;
  readonly send: Send;
}

/** The Hub does not let this user read the repository. */
export class RefusalError extends InputError {}

/** The Hub has no such repository, or does not show it to this user. */
export class NoRepositoryError extends RefusalError {}

export class NoRevisionError extends InputError {}

const MAX_REDIRECTS = 10;

/**
 * Asks the Hub about one file. `absent` means that the Hub says the commit has no such file. `not-found` is a mirror's
 * plain 404, which may also mean that the repository or the revision is missing.
 * @throws {SourceError} when the Hub cannot be asked.
 */
export async function describeFile(
  hubName: HubName,
  name: string,
  retries: RetryOptions,
): Promise<RemoteFile | 'absent' | 'not-found'> {
  const offline = findOfflineVariable();
  if (offline) throw new SourceError(`${offline} is set`);
  const url = new URL(`${endpoint()}/${hubName.repository}/resolve/${encodeURIComponent(hubName.revision)}/${name}`);
  const response = await head(url, retries);
  const { status, headers, ok } = response;
  if (headers.get('x-error-code') === 'EntryNotFound') return 'absent';
  if (status === 404 && !headers.has('x-error-code')) return 'not-found';
  if (status >= 400) throw refusalOf(response, hubName);
  const commit = headers.get('x-repo-commit') ?? hubName.revision;
  if (!isCommit(commit)) throw new SourceError(`${url.origin} does not answer as the Hub does`);
  const size = headers.get('x-linked-size') ?? (ok ? headers.get('content-length') : null) ?? '';
  return {
    name,
    commit,
    etag: (headers.get('x-linked-etag') ?? headers.get('etag') ?? '').replace(/^W\/|"/g, ''),
    size: /^\d+$/.test(size) ? Number(size) : undefined,
    // Each attempt starts at the Hub again, because the address that it redirects to expires.
    send: (asked, signal) => request(url, 'GET', asked, signal),
  };
}

async function head(url: URL, retries: RetryOptions): Promise<Response> {
  for (let attempt = 1; ; attempt++) {
    try {
      const response = await request(url, 'HEAD', UNCOMPRESSED, AbortSignal.timeout(timeoutSeconds() * 1000));
      const fault = response.status >= 400 && statusError(response);
      if (fault instanceof TransferError) throw fault;
      return response;
    } catch (error) {
      await pauseOrThrow(connectionError(error), attempt, retries).catch((fault: unknown) => {
        throw fault instanceof TransferError
          ? new SourceError(`${url.origin} cannot be reached: ${fault.message}`)
          : fault;
      });
    }
  }
}

/** Follows redirects itself, so that the token goes only to the origin of `first`. */
async function request(
  first: URL,
  method: 'HEAD' | 'GET',
  headers: Readonly<Record<string, string>>,
  signal: AbortSignal,
): Promise<Response> {
  const secret = token();
  let url = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const authorization = secret !== undefined && url.origin === first.origin && { authorization: `Bearer ${secret}` };
    const response = await proxiedFetch(url, {
      method,
      headers: { ...headers, ...authorization },
      signal,
      redirect: 'manual',
    });
    const location = response.status >= 300 && response.status < 400 && response.headers.get('location');
    if (!location) return response;
    url = new URL(location, url);
    // The Hub describes a large file in its redirect to the CDN, which knows neither the commit nor the hash.
    const leavesHub = url.origin !== first.origin && response.headers.has('x-repo-commit');
    if (method === 'HEAD' && (leavesHub || response.headers.has('x-linked-etag'))) return response;
    await response.body?.cancel();
  }
  throw new SourceError('the server redirects in a circle');
}

function refusalOf({ status, headers }: Response, { repository, revision }: HubName): InputError {
  const code = headers.get('x-error-code');
  const reason = headers.get('x-error-message');
  const page = `${endpoint()}/${repository}`;
  const quote = reason ? ` ("${reason}")` : '';
  const hasToken = token() !== undefined;
  if (hasToken && status === 401 && /^Invalid credentials/.test(reason ?? ''))
    return new RefusalError(
      `The Hugging Face Hub refused your token when asked for ${repository}. It may have expired. Make another at ${endpoint()}/settings/tokens, and set HF_TOKEN to it or run "hf auth login".`,
    );
  if (code === 'GatedRepo')
    return new RefusalError(
      `${repository} is a gated repository${quote}. Accept its terms at ${page}, and set HF_TOKEN to a token of the same account${hasToken ? ' that may read gated repositories' : ''}, or run "hf auth login".`,
    );
  if (code === 'RevisionNotFound')
    return new NoRevisionError(
      `${repository} has no branch, tag or commit named "${revision}". Choose one at ${page}, or leave out @${revision}.`,
    );
  // The Hub answers alike for a private repository and for none, so as not to give private names away.
  if (code === 'RepoNotFound' || status === 401)
    return new NoRepositoryError(
      `the Hugging Face Hub has no repository named ${repository}. Check the spelling. If it is private, ${hasToken ? 'check that your token may read it' : 'set HF_TOKEN or run "hf auth login"'}.`,
    );
  if (status === 403 && reason)
    return new RefusalError(
      `The Hugging Face Hub forbids access to ${repository}${quote}. Check that HF_TOKEN holds a token that may read it.`,
    );
  return new SourceError(`${endpoint()} answered ${status}${quote}`);
}
