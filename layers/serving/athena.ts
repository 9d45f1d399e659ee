import { DataType } from 'apache-arrow';
import pMap from 'p-map';
import { requireReadable } from '../aws/functions/readable.js';
import { ownBucket } from '../aws/functions/step-handler.js';
import { InputError } from '../errors.js';
import { interpreterOf } from '../models/interpreter.js';
import { classify } from '../models/loaded-predictor.js';
import { quoted } from '../wording.js';
import { type Block, blockOf, fieldsOf, firstColumnOf } from './arrow-blocks.js';
import { openPublished } from './published.js';
import { Registry } from './registry.js';

export type AthenaRequest =
  | { readonly '@type': 'PingRequest'; readonly catalogName: string; readonly queryId: string }
  | {
      readonly '@type': 'UserDefinedFunctionRequest';
      readonly inputRecords: Block;
      /** An object in the first version of the protocol. */
      readonly outputSchema: string | { readonly schema: string };
      readonly methodName: string;
    };

// What AWS's own SDK has answered since the second version of the protocol, the oldest that Athena still needs.
const PING = { sourceType: 'graft', capabilities: 24, serDeVersion: 2 } as const;
const SCORES = '_scores';

/** Athena's protocol for user-defined functions. Its reader takes the keys of each answer in this order only. */
export async function answerAthena(request: AthenaRequest): Promise<object> {
  if (request['@type'] === 'PingRequest')
    return { '@type': 'PingResponse', catalogName: request.catalogName, queryId: request.queryId, ...PING };
  if (request['@type'] !== 'UserDefinedFunctionRequest')
    throw new InputError(`This function answers only USING EXTERNAL FUNCTION, and was sent ${request['@type']}.`);
  const { inputRecords, outputSchema, methodName } = request;
  const schema = typeof outputSchema === 'string' ? outputSchema : outputSchema.schema;
  const { name, scores } = await functionNamed(methodName);
  const [inputs, [{ type }]] = [fieldsOf(inputRecords.schema), fieldsOf(schema)];
  const returnsRight = scores ? DataType.isList(type) && DataType.isFloat(type.valueType) : DataType.isUtf8(type);
  if (inputs.length !== 1 || !(DataType.isUtf8(inputs[0].type) || DataType.isBinary(inputs[0].type)) || !returnsRight) {
    throw new InputError(
      `Declare it as ${methodName}(image VARCHAR) RETURNS ${scores ? 'ARRAY(DOUBLE)' : 'VARCHAR'}, or with VARBINARY for a file's bytes.`,
    );
  }

  const model = await openPublished(name);
  const { predictionOf, scoresOf } = interpreterOf(model.predictor);
  const answer = async (image: unknown): Promise<unknown> => {
    if (image === null || (typeof image === 'string' && !image.startsWith('s3://'))) return null;
    if (typeof image === 'string') requireReadable(image, ['datasets', 'inbox']);
    const outcome = await classify(model, image as string | Uint8Array);
    if (outcome.error !== undefined) return null;
    return scores ? scoresOf(outcome.values) : predictionOf(outcome.values).prediction;
  };
  const values = await pMap(firstColumnOf(inputRecords), answer, { concurrency: model.runner.capacity });
  return { '@type': 'UserDefinedFunctionResponse', records: blockOf(inputRecords.aId, schema, values), methodName };
}

// Athena sends names in lower case, and they cannot hold a hyphen.
async function functionNamed(method: string): Promise<{ name: string; scores: boolean }> {
  const names = await new Registry(ownBucket()).names();
  for (const suffix of ['', SCORES]) {
    const name = names.find((each) => each.toLowerCase().replaceAll('-', '_') + suffix === method.toLowerCase());
    if (name) return { name, scores: suffix === SCORES };
  }
  throw new InputError(
    `No published model gives the function "${method}". ${names.length > 0 ? `There are ${quoted(names)}` : 'Publish one with "graft publish"'}.`,
  );
}
