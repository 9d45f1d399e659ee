/** Turns the text of an option into the value that the library takes. The library's schema validates it. */

import { InvalidArgumentError } from 'commander';

/** Text that is not a number is returned as it is, so that the schema refuses it with its usual message. */
export function number(text: string): number | string {
  return text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text);
}

/** A list such as `4,3,2` or `0:4095`. */
export function numbers(text: string): (number | string)[] {
  return text.split(/[,:]/).map(number);
}

/** One value, or a list if the text has commas. */
export function oneOrMore<T>(parse: (text: string) => T): (text: string) => T | T[] {
  return (text: string): T | T[] =>
    text.includes(',') ? text.split(',').map((item) => parse(item.trim())) : parse(text);
}

/** Collects the values of an option that is given several times. */
export function repeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** Collects `key=value` options, and keeps every value of a key. */
export function valuesByKey(text: string, earlier: Readonly<Record<string, string[]>> = {}): Record<string, string[]> {
  const [key, value] = keyAndValue(text);
  return { ...earlier, [key]: [...(Object.hasOwn(earlier, key) ? earlier[key] : []), value] };
}

/** Collects `key=value` options, and keeps the last value of a key. */
export function mapping(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const [key, value] = keyAndValue(text);
  return { ...earlier, [key]: value };
}

/** Pairs such as `0=train,1=test`. */
export function pairs(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const given = text.split(',').map((pair) => keyAndValue(pair).map((part) => part.trim()));
  return { ...earlier, ...Object.fromEntries(given) };
}

/** Shares such as `glass=0.9,metal=0.8`. One with no name is for all the other classes. */
export function sharesByClass(text: string, earlier: Readonly<Record<string, unknown>> = {}): Record<string, unknown> {
  // A class's name may hold commas and equals signs, so only a comma after a share ends a pair.
  const given = text.split(/(?<=(?:^|=)\s*[\d.]+%?\s*),/).map((pair) => {
    const at = pair.lastIndexOf('=');
    const share = pair.slice(at + 1).trim();
    return [
      at < 0 ? '*' : pair.slice(0, at).trim(),
      number(/^[\d.]+%$/.test(share) ? `${share.slice(0, -1)}e-2` : share),
    ];
  });
  return { ...earlier, ...Object.fromEntries(given) };
}

function keyAndValue(text: string): [string, string] {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new InvalidArgumentError('Write it as key=value.');
  return [key, value];
}
