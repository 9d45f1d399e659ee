import { createHash } from 'node:crypto';

export const DIGEST_BYTES = 16;

/** The first half of a SHA-256, in hexadecimal. */
export function digestOf(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest().toString('hex', 0, DIGEST_BYTES);
}
