import { sum } from '../../collections.js';
import { InputError } from '../../errors.js';
import { grouped } from '../../wording.js';
import { type AnswerKind, type SqlAnswer, TOP_CLASSES } from '../answers.js';

// Lambda's limit on a reply. Athena chooses the rows of a call, and a function's reply cannot spill to S3.
const REPLY_BYTES: number = 6 * 2 ** 20;
// For the JSON, the schema and Arrow's metadata and padding.
const ENVELOPE_BYTES = 8192;
// Arrow stores a 4-byte offset for each row, and one bit that says whether it is NULL.
const ROW_BYTES: number = 4 + 1 / 8;
const DOUBLE_BYTES: number = 8 + 1 / 8;
const BASE64_GROWTH: number = 4 / 3;

/**
 * Gives a function to call with each row's answer. It returns the answer, or throws once the answers outgrow a Lambda
 * reply.
 */
export function replyLimit(method: string, kind: AnswerKind, rows: number): (answer: SqlAnswer) => SqlAnswer {
  let bytes = rows * ROW_BYTES;
  let fitting = 0;
  return (answer) => {
    bytes += sizeOf(answer);
    if (ENVELOPE_BYTES + bytes * BASE64_GROWTH > REPLY_BYTES) throw tooLarge(method, kind, rows, fitting);
    fitting++;
    return answer;
  };
}

function tooLarge(method: string, kind: AnswerKind, rows: number, fitting: number): InputError {
  const top = `${method.replace(/_scores$/i, '_top')}(image VARCHAR) RETURNS VARCHAR`;
  const fix = kind === 'scores' ? `Use ${top} for the ${TOP_CLASSES} likeliest classes as JSON, select` : 'Select';
  return new InputError(
    `Athena asked ${method} for ${grouped(rows)} rows at once, and Lambda's 6 MB reply holds about ${grouped(fitting)}. ${fix} fewer rows, or write a table with "graft predict".`,
  );
}

function sizeOf(answer: SqlAnswer): number {
  if (typeof answer === 'string') return Buffer.byteLength(answer);
  if (typeof answer !== 'object') return DOUBLE_BYTES;
  return sum(answer?.map((item) => sizeOf(item) + (typeof item === 'string' ? ROW_BYTES : 0)) ?? []);
}
