/** JSON in which bytes are base64, and a float32 has the nine digits that fix it. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key: string, converted: unknown): unknown {
    // A Buffer has turned itself into an object by now.
    const original = this[key];
    if (original instanceof Uint8Array)
      return Buffer.from(original.buffer, original.byteOffset, original.length).toString('base64');
    if (original instanceof Float32Array) return Array.from(original, (number) => Number(number.toPrecision(9)));
    if (typeof original === 'bigint')
      return Number.isSafeInteger(Number(original)) ? Number(original) : String(original);
    return converted;
  });
}
