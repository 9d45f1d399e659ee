import { Field, Float64, List, RecordBatchStreamWriter, Table, Utf8, vectorFromArray } from 'apache-arrow';
import { expect, test } from 'vitest';
import { blockOf } from '../../layers/sql/athena/arrow-blocks.js';
import { replyLimit } from '../../layers/sql/athena/reply-limit.js';

const LAMBDA_LIMIT = 6_291_456;

test.each([
  [
    'scores',
    new List(new Field('item', new Float64(), true)),
    Array(1000).fill(0.001),
    570,
    /Use m_top\(image VARCHAR\)/,
  ],
  ['top', new Utf8(), 'é'.repeat(150), 15_000, /Select fewer rows/],
] as const)(
  'the largest reply of %s that is let through fits Lambda, and little more would',
  (kind, type, answer, rows, advice) => {
    const answered = (count: number) =>
      Array(count)
        .fill(answer)
        .map(replyLimit(`m_${kind}`, kind, count));
    const stream = Buffer.from(
      RecordBatchStreamWriter.writeAll(new Table({ x: vectorFromArray([null], type) })).toUint8Array(true),
    );
    const schema = stream.toString('base64', 0, 8 + stream.readInt32LE(4));
    let [fits, refused] = [rows as number, 2 * rows];
    while (refused - fits > 1) {
      const middle = (fits + refused) >>> 1;
      try {
        fits = answered(middle).length;
      } catch {
        refused = middle;
      }
    }
    const { length } = JSON.stringify(blockOf('id', schema, answered(fits)));
    expect(length).toBeLessThan(LAMBDA_LIMIT - 1000);
    expect(length).toBeGreaterThan(0.97 * LAMBDA_LIMIT);
    expect(() => answered(refused)).toThrow(advice);
  },
);
