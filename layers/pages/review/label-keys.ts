const KEYS: readonly string[] = [...'1234567890'];

/**
 * The keys of up to ten labels, by label. A label that is a digit has that digit's key if it is free. A key depends only
 * on the labels before it, so a new class changes none.
 */
export function assignKeys(labels: readonly string[]): Map<string, string> {
  const free = new Set(KEYS);
  const keys = new Map<string, string>();
  for (const label of labels.slice(0, KEYS.length)) {
    const key = free.has(label) ? label : [...free][0];
    free.delete(key);
    keys.set(label, key);
  }
  return keys;
}
