import { DataType } from 'apache-arrow';
import pMap from 'p-map';
import { requireReadable } from '../../aws/functions/readable.js';
import { ownBucket } from '../../aws/functions/step-handler.js';
import { InputError } from '../../errors.js';
import { openPublished } from '../../published/published.js';
import { Registry } from '../../versions/registry.js';
import { quoted } from '../../wording.js';
import { type AnswerKind, type AnswerType, answerTypeOf, giveAnswer, type SqlAnswer, SUFFIXES } from '../answers.js';
import { type Block, blockOf, fieldsOf, firstColumnOf } from './arrow-blocks.js';
import { replyLimit } from './reply-limit.js';
import { timeLimit } from './time-limit.js';

export type AthenaRequest =
  | { readonly '@type': 'PingRequest'; readonly catalogName: string; readonly queryId: string }
  | {
      readonly '@type': 'UserDefinedFunctionRequest';
      readonly inputRecords: Block;
      /** An object in the first version of the protocol. */
      readonly outputSchema: string | { readonly schema: string };
      readonly methodName: string;
    };

/** What Graft uses of the second argument of a Lambda handler. */
export interface LambdaContext {
  getRemainingTimeInMillis?(): number;
}

// What AWS's own SDK has answered since the second version of the protocol, the oldest that Athena still needs.
const PING = { sourceType: 'graft', capabilities: 24, serDeVersion: 2 } as const;

const RETURNS: Readonly<Record<AnswerType, readonly [sql: string, isIt: (type: DataType) => boolean]>> = {
  text: ['VARCHAR', DataType.isUtf8],
  texts: ['ARRAY(VARCHAR)', (type) => DataType.isList(type) && DataType.isUtf8(type.valueType)],
  double: ['DOUBLE', DataType.isFloat],
  doubles: ['ARRAY(DOUBLE)', (type) => DataType.isList(type) && DataType.isFloat(type.valueType)],
  boolean: ['BOOLEAN', DataType.isBool],
};

/**
 * Answers a call of an Athena user-defined function. Athena's parser accepts a response's JSON keys only in this order.
 */
export async function answerAthena(request: AthenaRequest, context?: LambdaContext): Promise<object> {
  if (request['@type'] === 'PingRequest')
    return { '@type': 'PingResponse', catalogName: request.catalogName, queryId: request.queryId, ...PING };
  if (request['@type'] !== 'UserDefinedFunctionRequest')
    throw new InputError(`This function answers only USING EXTERNAL FUNCTION, and was sent ${request['@type']}.`);
  const { inputRecords, outputSchema, methodName } = request;
  const schema = typeof outputSchema === 'string' ? outputSchema : outputSchema.schema;
  const { name, kind } = await functionNamed(methodName);
  const { classifier } = await openPublished(name);
  const inputs = fieldsOf(inputRecords.schema);
  const [{ type }] = fieldsOf(schema);
  const [declared, isDeclared] = RETURNS[answerTypeOf(classifier.predictor, kind)];
  if (
    inputs.length !== 1 ||
    !(DataType.isUtf8(inputs[0].type) || DataType.isBinary(inputs[0].type)) ||
    !isDeclared(type)
  )
    throw new InputError(
      `Declare it as ${methodName}(image VARCHAR) RETURNS ${declared}, or with VARBINARY for a file's bytes.`,
    );

  const images = firstColumnOf(inputRecords);
  const withinLimit = replyLimit(methodName, kind, images.length);
  const remainingMs = (): number => context?.getRemainingTimeInMillis?.() ?? Number.MAX_SAFE_INTEGER;
  const checkTime = timeLimit(methodName, images.filter(isImage).length, remainingMs);
  const answer = async (image: unknown): Promise<SqlAnswer> => {
    if (!isImage(image)) return null;
    if (typeof image === 'string') requireReadable(image, ['datasets', 'inbox']);
    const result = await classifier.classify(image);
    checkTime();
    if (result.error !== undefined) return null;
    return withinLimit(giveAnswer(result, kind));
  };
  const values = await pMap(images, answer, { concurrency: classifier.capacity });
  return { '@type': 'UserDefinedFunctionResponse', records: blockOf(inputRecords.aId, schema, values), methodName };
}

/** A file's bytes or an S3 URI. Any other value gives NULL. */
function isImage(value: unknown): value is string | Uint8Array {
  return typeof value === 'string' ? value.startsWith('s3://') : value !== null;
}

// Athena sends names in lower case, and they cannot hold a hyphen.
async function functionNamed(method: string): Promise<{ name: string; kind: AnswerKind }> {
  const names = await new Registry(ownBucket()).names();
  for (const [kind, suffix] of SUFFIXES) {
    const name = names.find((each) => each.toLowerCase().replaceAll('-', '_') + suffix === method.toLowerCase());
    if (name) return { name, kind };
  }
  throw new InputError(
    `No published model gives the function "${method}". ${names.length > 0 ? `There are ${quoted(names)}` : 'Publish one with "graft publish"'}.`,
  );
}
