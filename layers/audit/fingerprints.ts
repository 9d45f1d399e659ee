/**
 * A model stores a fingerprint of each training file, which is the start of its content's digest. An evaluation can
 * then tell when the model is tested on its own training data.
 */

// With a million training files and a million test files, one false match is expected in 280 evaluations.
const DIGITS = 12;

/** The rows' distinct fingerprints, sorted, concatenated and encoded in base64. */
export function packFingerprints(rows: readonly { readonly digest?: string }[]): string {
  const fingerprints = new Set(rows.flatMap(({ digest }) => digest?.slice(0, DIGITS) ?? []));
  return Buffer.from([...fingerprints].sort().join(''), 'hex').toString('base64');
}

export function fingerprintMatcher(packed: string = ''): (digest?: string) => boolean {
  const fingerprints = new Set(
    Buffer.from(packed, 'base64')
      .toString('hex')
      .match(new RegExp(`.{${DIGITS}}`, 'g')),
  );
  return (digest?: string): boolean => digest !== undefined && fingerprints.has(digest.slice(0, DIGITS));
}
