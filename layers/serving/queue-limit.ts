import { setTimeout as sleep } from 'node:timers/promises';
import { HttpError } from '../http/http-error.js';

/** One request's share of the queue's memory. */
export interface Reservation {
  /** Throws if this many more bytes would not fit, but reserves nothing. @throws {HttpError} */
  expect(bytes: number): Promise<void>;
  /** Reserves this many more bytes until the request ends. @throws {HttpError} */
  take(bytes: number): Promise<void>;
  /** Waits for a transfer that depends on the client. It is given up if it stalls while the queue is full. @throws {HttpError} */
  awaitClient<T>(transfer: Promise<T>): Promise<T>;
}

interface Share {
  bytes: number;
  /** When the request last made progress, and the bytes that it held then. */
  progress: { readonly at: number; readonly bytes: number };
  /** Set while the request waits for its client. */
  giveUp?: () => void;
}

// A transfer has stalled if it moves fewer bytes than this in this time.
const STALL = { bytes: 100e3, ms: 1000 } as const;

/**
 * Limits the total bytes that requests hold, and answers 503 beyond that. A request always fits if it is the only one.
 * A client that has stalled keeps its share only until another request needs the room.
 */
export class QueueLimit {
  held: number = 0;
  private readonly shares: Set<Share> = new Set();

  constructor(private readonly limit: number) {}

  async run<T>(work: (reservation: Reservation) => Promise<T>): Promise<T> {
    const share: Share = { bytes: 0, progress: { at: performance.now(), bytes: 0 } };
    this.shares.add(share);
    try {
      return await work({
        expect: (bytes: number) => this.reserve(share, bytes, 0),
        take: (bytes: number) => this.reserve(share, bytes, bytes),
        awaitClient: (transfer) => awaitClient(share, transfer),
      });
    } finally {
      this.release(share);
    }
  }

  private async reserve(share: Share, needed: number, taken: number): Promise<void> {
    if (!this.makeRoom(share, needed)) {
      // Whether a transfer has stalled shows only after a moment.
      if (this.listTransfers(share).length > 0) await sleep(STALL.ms * 1.1);
      if (!this.makeRoom(share, needed))
        throw new HttpError(503, 'The queue is full. Try again in a moment.', { 'Retry-After': '1' });
    }
    // It was given up while it waited.
    if (!this.shares.has(share)) throw stalled();
    share.bytes += taken;
    this.held += taken;
    if (share.bytes - share.progress.bytes >= STALL.bytes) noteProgress(share);
  }

  /** Gives up stalled transfers, the largest first, until the bytes fit. False if they still do not. */
  private makeRoom(share: Share, bytes: number): boolean {
    const fits = (): boolean => this.held === share.bytes || this.held + bytes <= this.limit;
    if (fits()) return true;
    for (const other of this.listTransfers(share).sort((a, b) => b.bytes - a.bytes)) {
      if (performance.now() - other.progress.at < STALL.ms) continue;
      other.giveUp?.();
      this.release(other);
      if (fits()) return true;
    }
    return false;
  }

  private listTransfers(except: Share): Share[] {
    return [...this.shares].filter((share) => share !== except && share.giveUp && share.bytes > 0);
  }

  private release(share: Share): void {
    this.shares.delete(share);
    this.held -= share.bytes;
    share.bytes = 0;
  }
}

async function awaitClient<T>(share: Share, transfer: Promise<T>): Promise<T> {
  noteProgress(share);
  try {
    return await new Promise<T>((resolve, reject) => {
      share.giveUp = (): void => reject(stalled());
      transfer.then(resolve, reject);
    });
  } finally {
    share.giveUp = undefined;
  }
}

function noteProgress(share: Share): void {
  share.progress = { at: performance.now(), bytes: share.bytes };
}

function stalled(): HttpError {
  return new HttpError(408, 'The upload stalled while other requests needed its room. Send it again.', {
    Connection: 'close',
  });
}
