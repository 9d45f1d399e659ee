/** S3's order of keys, and guesses at where to cut a range of them that has not been listed yet. */

const ALPHABETS: readonly string[] = ['0123456789', 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz'];

/** Compares UTF-8 bytes, as S3 does. JavaScript's own order is by UTF-16 code units. */
export function isBefore(a: string, b: string): boolean {
  return Buffer.compare(Buffer.from(a), Buffer.from(b)) < 0;
}

/** The `StartAfter` value that skips a file, or a folder with all its keys. A folder's name ends in a slash. */
export function startAfter(name: string): string {
  return name.endsWith('/') ? `${name}\u{10FFFF}` : name;
}

/**
 * Guesses, from one page of names, where the later names can be cut into ranges of a page or more. After img_3000 to
 * img_3999 the cuts are img_4 to img_9, then imh and so on, in order. A wrong guess costs a request, and loses no key.
 */
export function likelyCuts(names: readonly string[], prefix: string): string[] {
  const spelled = names.map((name) => [...name.slice(prefix.length)]);
  const first = spelled[0];
  const last = spelled[spelled.length - 1];
  const changing = spelled.slice(1).map((name, at) => name[sharedLength(name, spelled[at])]);
  const counting = new Set(changing.filter((character) => character !== '/'));
  const cuts: string[] = [];
  for (let at = sharedLength(first, last) - 1; at >= 0; at--) {
    const alphabet = counting.has(last[at]) ? counting : (ALPHABETS.find((each) => each.includes(last[at])) ?? []);
    const later = [...alphabet].filter((character) => isBefore(last[at], character));
    later.sort((a, b) => (isBefore(a, b) ? -1 : 1));
    for (const character of later) cuts.push(prefix + last.slice(0, at).join('') + character);
  }
  return cuts;
}

function sharedLength(a: readonly string[], b: readonly string[]): number {
  let length = 0;
  while (length < a.length - 1 && a[length] === b[length]) length++;
  return length;
}
