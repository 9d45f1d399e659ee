import type { Row } from './table.js';

// V8 keeps an object with more properties than this as a hash table, which takes ten times as long to fill.
const MAX_PLAIN_COLUMNS = 128;

/** Makes each row's cells from its values, which are in the order of `names`. Of equal names, the last counts. */
export function cellNamer(names: readonly string[]): (values: readonly unknown[]) => Row['cells'] {
  if (names.length <= MAX_PLAIN_COLUMNS)
    return (values: readonly unknown[]) => Object.fromEntries(names.map((name, at) => [name, values[at]]));

  const places = new Map<string | symbol, number>(names.map((name, at) => [name, at]));
  const handler: ProxyHandler<{ readonly values: readonly unknown[] }> = {
    get: ({ values }, name) => values[places.get(name) ?? names.length],
    has: (_, name) => places.has(name),
    ownKeys: () => [...places.keys()],
    getOwnPropertyDescriptor: ({ values }, name) =>
      places.has(name)
        ? { value: values[places.get(name) as number], enumerable: true, configurable: true }
        : undefined,
  };
  return (values: readonly unknown[]) => new Proxy({ values }, handler);
}
