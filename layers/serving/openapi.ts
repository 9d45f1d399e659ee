import * as z from 'zod';
import {
  explainQuery,
  explanationRow,
  failure,
  health,
  imagesInJson,
  predictionRow,
  predictQuery,
} from '../contracts/endpoint.js';
import { MAX_FILES } from './file-limit.js';

export const VERSION_HEADER = 'Graft-Model-Version';

const SCHEMAS = { Prediction: predictionRow, Explanation: explanationRow, Health: health, Failure: failure } as const;

const REFUSALS = {
  400: 'The query or the form is wrong, or there is no file.',
  403: "The request's Host or Origin is another site's, and is not allowed by --allow-host or --cors.",
  408: 'The upload stalled while the queue was full, or took too long.',
  413: `The body is over the limit, or has over ${MAX_FILES} files.`,
  415: 'No file is an image of a format that Graft reads, or the JSON holds no image in base64.',
  422: 'No file can be used: an image is damaged or too large.',
  503: 'The queue is full. Retry-After says how long to wait.',
} as const;

const FILE = { type: 'string', format: 'binary' } as const;
const BODY = {
  required: true,
  content: {
    'application/octet-stream': { schema: FILE },
    'image/*': { schema: FILE },
    'application/json': { schema: jsonSchemaOf(imagesInJson) },
    'multipart/form-data': {
      schema: {
        type: 'object',
        properties: { images: { type: 'array', items: FILE, description: 'Any name will do.' } },
      },
    },
  },
} as const;

export function describeEndpoint(): object {
  return {
    openapi: '3.1.0',
    info: { title: 'Graft', version: '1', description: 'Labels images with one model.' },
    paths: {
      '/predict': { post: imageOperation('predict', 'Labels images', predictQuery, 'Prediction') },
      '/explain': { post: imageOperation('explain', 'Labels images, with heat maps', explainQuery, 'Explanation') },
      '/health': {
        get: {
          operationId: 'health',
          summary: 'Says which model is served',
          responses: { 200: answer('It is up.', named('Health')) },
        },
      },
      '/metrics': {
        get: {
          operationId: 'metrics',
          summary: 'Counts requests, images and labels, and reports drift',
          responses: {
            200: {
              description: "Prometheus's text format.",
              content: { 'text/plain': { schema: { type: 'string' } } },
            },
          },
        },
      },
    },
    components: {
      schemas: Object.fromEntries(Object.entries(SCHEMAS).map(([name, schema]) => [name, jsonSchemaOf(schema)])),
    },
  };
}

function imageOperation(operationId: string, summary: string, query: z.ZodObject, row: keyof typeof SCHEMAS): object {
  const parameters = Object.entries(jsonSchemaOf(query).properties ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema,
  }));
  const rows = answer('A row for each file, in order. At least one has results.', { type: 'array', items: named(row) });
  const refusals = Object.entries(REFUSALS).map(([status, cause]) => [status, answer(cause, named('Failure'))]);
  const headers = {
    [VERSION_HEADER]: { description: 'The version of the model that gave all the rows.', schema: { type: 'string' } },
  };
  return {
    operationId,
    summary,
    parameters,
    requestBody: BODY,
    responses: { 200: { ...rows, headers }, ...Object.fromEntries(refusals) },
  };
}

// Zod's input form allows additional properties, so generated clients will accept fields that are added later.
function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

function named(schema: keyof typeof SCHEMAS): object {
  return { $ref: `#/components/schemas/${schema}` };
}

function answer(description: string, schema: object): object {
  return { description, content: { 'application/json': { schema } } };
}
