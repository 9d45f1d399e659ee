export type DecimalMark = '.' | ',';

// Thousands may be separated by the other mark, a space or an apostrophe.
const FORMS: Readonly<Record<DecimalMark, RegExp>> = {
  '.': /^[+-]?(([1-9]\d{0,2}([,\s'’]\d{3})+|\d+)(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i,
  ',': /^[+-]?(([1-9]\d{0,2}([.\s'’]\d{3})+|\d+)(,\d*)?|,\d+)(e[+-]?\d+)?$/i,
};

/** Undefined unless the text is a number in that notation. */
export function parseNumber(text: string, mark: DecimalMark): number | undefined {
  const plain = text.replace('−', '-');
  if (!FORMS[mark].test(plain)) return undefined;
  return Number(mark === '.' ? plain.replace(/[,\s'’]/g, '') : plain.replace(/[.\s'’]/g, '').replace(',', '.'));
}

/** The decimal mark of the first text that is a number in one notation only. Undefined if "1,234" leaves it unclear. */
export function decimalMarkOf(texts: Iterable<string>): DecimalMark | undefined {
  let doubtful = false;
  for (const text of texts) {
    const point = parseNumber(text, '.');
    const comma = parseNumber(text, ',');
    if ((point === undefined) !== (comma === undefined)) return point === undefined ? ',' : '.';
    doubtful ||= point !== comma && text.includes(',');
  }
  return doubtful ? undefined : '.';
}
