import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../errors.js';
import { connectionFailure } from '../storage/proxy.js';

/** The source did not give the file. The message is a clause, for the caller to put in a sentence. */
export class SourceError extends InputError {}

/** The connection failed or was cut, so another attempt may succeed. */
export class TransferError extends SourceError {
  constructor(
    message: string,
    /** How long the server asked to be left alone. */
    readonly waitSeconds?: number,
  ) {
    super(message);
  }
}

export type Notify = (event: { readonly type: 'note' | 'warning'; readonly message: string }) => void;

export interface RetryOptions {
  /** How many times in a row a request may fail with no progress. @default 3 */
  readonly attempts?: number;
  readonly notify?: Notify;
}

export type OnProgress = (bytes: number, total: number) => void;

export interface TransferOptions {
  readonly onProgress?: OnProgress;
  /** Told what the user should know about a network while it is fetched and opened. */
  readonly notify?: Notify;
}

/** Makes one request, adding these headers to its own. */
export type Send = (headers: Readonly<Record<string, string>>, signal: AbortSignal) => Promise<Response>;

/** A compressed answer would have another length, and its ranges would not be the file's. */
export const UNCOMPRESSED = { 'accept-encoding': 'identity' } as const;

const STALL_MS = 60_000;
// The Hub counts requests over five minutes.
const LONGEST_WAIT_SECONDS = 300;

/** Waits until it is time to try again after `error`, or throws it if there is no point. */
export async function pauseOrThrow(
  error: unknown,
  failures: number,
  { attempts = 3, notify }: RetryOptions,
): Promise<void> {
  if (!(error instanceof TransferError) || failures >= attempts) throw error;
  const { message, waitSeconds } = error;
  if (waitSeconds === undefined) return sleep(300 * failures);
  if (waitSeconds > LONGEST_WAIT_SECONDS) throw error;
  notify?.({ type: 'note', message: `Waiting, because ${message}.` });
  // The server rounds its time down to whole seconds.
  return sleep((waitSeconds + 1) * 1000);
}

export function statusError({ status, headers }: Response): SourceError {
  const reason = headers.get('x-error-message');
  const message = `the server answered ${status}${reason ? `, "${reason}"` : ''}`;
  if (status < 500 && status !== 408 && status !== 429) return new SourceError(message);
  const wait = readWaitSeconds(status, headers);
  return new TransferError(wait === undefined ? message : `${message} and asked for a wait of ${wait} s`, wait);
}

function readWaitSeconds(status: number, headers: Headers): number | undefined {
  // The Hub sends RateLimit with every answer, as in `"resolvers";r=0;t=55`. `r` is how many requests are left.
  const limit = status === 429 && /;\s*r\s*=\s*0\s*;\s*t\s*=\s*(\d+)/.exec(headers.get('ratelimit') ?? '');
  if (limit) return Number(limit[1]);
  const after = headers.get('retry-after') ?? '';
  if (/^\d+$/.test(after)) return Number(after);
  const date = Date.parse(after);
  return Number.isNaN(date) ? undefined : Math.max(Math.floor((date - Date.now()) / 1000), 0);
}

export function connectionError(error: unknown): InputError {
  if (error instanceof InputError) return error;
  return new TransferError(connectionFailure(error));
}

/** A file's bytes from `offset` on. A cut connection is resumed, for as long as the attempts bring more bytes. */
export async function* resumingBody(
  send: Send,
  { onProgress, notify }: TransferOptions,
  offset = 0,
): AsyncIterable<Uint8Array> {
  let position = offset;
  for (let failures = 0; ; ) {
    try {
      for await (const { chunk, total } of bodyFrom(send, position)) {
        position += chunk.length;
        failures = 0;
        onProgress?.(position, Math.max(total, position));
        yield chunk;
      }
      return;
    } catch (error) {
      await pauseOrThrow(error, ++failures, { notify });
    }
  }
}

async function* bodyFrom(send: Send, offset: number): AsyncIterable<{ chunk: Uint8Array; total: number }> {
  const connection = new AbortController();
  const watchdog = setTimeout(() => connection.abort(new Error('nothing came for a minute')), STALL_MS);
  try {
    const asked = { ...UNCOMPRESSED, ...(offset > 0 && { range: `bytes=${offset}-` }) };
    const response = await send(asked, connection.signal);
    const { status, ok, headers, body } = response;
    if (!ok || !body) throw statusError(response);
    // A server may ignore the range and send the whole file.
    const range = status === 206 ? /^bytes (\d+)-\d+\/(\d+)/.exec(headers.get('content-range') ?? '') : null;
    const total = Number(range?.[2] ?? headers.get('content-length'));
    let position = Number(range?.[1] ?? 0);
    if (position > offset) throw new SourceError('the server sent another part of the file than was asked for');
    for await (const chunk of body) {
      watchdog.refresh();
      const known = Math.max(offset - position, 0);
      position += chunk.length;
      if (known < chunk.length) yield { chunk: chunk.subarray(known), total };
    }
    if (range && position < total) throw new TransferError('the server sent only a part of the file');
  } catch (error) {
    throw connectionError(error);
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}
