/** A model remembers its training data by the start of each one's digest, so that it can tell when it is tested on them. */

// With a million on each side, one false match is expected in 280 evaluations.
const DIGITS = 12;

/** The fingerprints in order, in base64. */
export function packFingerprints(rows: readonly { readonly digest?: string }[]): string {
  const prints = new Set(rows.flatMap(({ digest }) => digest?.slice(0, DIGITS) ?? []));
  return Buffer.from([...prints].sort().join(''), 'hex').toString('base64');
}

export function fingerprintMatcher(packed: string = ''): (digest?: string) => boolean {
  const prints = new Set(
    Buffer.from(packed, 'base64')
      .toString('hex')
      .match(new RegExp(`.{${DIGITS}}`, 'g')),
  );
  return (digest?: string): boolean => digest !== undefined && prints.has(digest.slice(0, DIGITS));
}
