/** The options that several requests share. Each one's error text completes the sentence "It must be ...". */

import * as z from 'zod';
import { ZIP_CODE_PAGE } from '../storage/text.js';
import { byteSize, counted } from '../wording.js';

/** Linux's limit on a path. Longer text is probably a file's content, given by mistake in place of its path. */
export const MAX_PATH_LENGTH = 4096;
const MAX_QUOTED_LENGTH = 200;

/** A wrong value as an error shows it: in full if it is short, and otherwise by its kind and size. */
export function describeValue(value: unknown): string {
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer)
    return `${byteSize(value.byteLength)} of binary data (${value.constructor.name})`;
  if (typeof value === 'string' && value.length > MAX_QUOTED_LENGTH)
    return `a text of ${counted(value.length, 'character')} that starts ${JSON.stringify(value.slice(0, 30))}`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null)
    return typeof value === 'string' ? JSON.stringify(value) : String(value);
  const kind = Array.isArray(value)
    ? `a list of ${counted(value.length, 'item')}`
    : `an object (${value.constructor?.name})`;
  try {
    const json = JSON.stringify(value);
    return json.length > MAX_QUOTED_LENGTH || (json === '{}' && value.constructor !== Object) ? kind : json;
  } catch {
    // It is circular, or holds a BigInt.
    return kind;
  }
}

export const location = (what: string): z.ZodString => z.string({ error: what }).min(1).max(MAX_PATH_LENGTH);
export const oneOf = <const Values extends readonly string[]>(
  values: Values,
): z.ZodEnum<{ [Value in Values[number]]: Value }> => z.enum(values, { error: `one of ${values.join(', ')}` });

export const data = location('a folder, a file or an s3:// URI');

export const column = z.string({ error: "a column's name" }).min(1).optional();
export const flag = z.boolean({ error: 'true or false' }).default(false);

export const DEFAULT_SEED = 42;

/** The options that say which images to read. */
export const selection = {
  data,
  where: z
    .record(z.string(), z.union([z.string(), z.array(z.string())], { error: 'key=value pairs of text' }), {
      error: 'key=value pairs',
    })
    .optional(),
  sample: z.number({ error: 'a share above 0 and at most 1' }).gt(0).max(1).optional(),
  seed: z.int({ error: 'a whole number' }).default(DEFAULT_SEED),
  pathColumn: column,
  images: location("the folder that a manifest's paths start from").optional(),
  encoding: z
    .string({ error: 'the name of an encoding, such as windows-1250 or shift_jis' })
    .refine(isEncoding)
    .optional(),
};

const pattern = z.string({ error: 'a regular expression, such as ^([a-z]+)_' }).min(1).refine(isPattern).optional();

const SPLIT_VALUES = 'the split of each value, such as 0=train,1=val,2=test';

export const labelling = {
  labelColumn: column,
  labelPattern: pattern,
  multiLabel: z.boolean({ error: 'true or false' }).optional(),
  classLevel: z.int({ error: 'a whole number, 1 for the top folders' }).min(1).optional(),
  splitColumn: column,
  splitValues: z
    .record(z.string(), z.enum(['train', 'val', 'validation', 'test'], { error: SPLIT_VALUES }), {
      error: SPLIT_VALUES,
    })
    .optional(),
  groupColumn: column,
  groupPattern: pattern,
};

export const labelledSelection = {
  ...selection,
  ...labelling,
  autoGroup: z.boolean({ error: 'true or false' }).default(true),
  allowUnreadable: flag,
};

export const weights = location('a file of weights').optional();

export const backbone = location("a backbone's name or a network's file");
export const size = z.int({ error: 'a whole number of pixels from 32 to 1024' }).min(32).max(1024);
export const fit = oneOf(['fill', 'crop', 'pad']);

/** An option that takes one value, or a list of values for a grid search. */
export function oneOrMore<T>(one: z.ZodType<T, T>): z.ZodOptional<z.ZodType<T | T[], T | T[]>> {
  const error = one.safeParse(undefined).error?.issues[0].message;
  return z.union([one, z.array(one, { error }).min(1)], { error }).optional();
}

const RANGE = 'the values of black and of white, such as 0,4095';
const BANDS = "one band's number or three, counted from 1, such as 4,3,2";

export const imageChoices = {
  weights,
  size: size.optional(),
  fit: fit.optional(),
  preprocessing: oneOf(['none', 'unit', 'tf', 'caffe', 'torch']).optional(),
  layer: z.string({ error: "a layer's name" }).optional(),
  pixelRange: z
    .array(z.number({ error: RANGE }), { error: RANGE })
    .refine((ends) => ends.length === 2 && ends[0] < ends[1], { error: RANGE })
    .optional(),
  bands: z
    .array(z.int({ error: BANDS }).min(1), { error: BANDS })
    .refine(({ length }) => length === 1 || length === 3, { error: BANDS })
    .optional(),
};

/** Where this machine runs the networks. */
export const device = oneOf(['cpu', 'cuda']).optional();

export const pooling = oneOf(['avg', 'none', 'second-order']).optional();

export const featureChoices = {
  backbone: backbone.optional(),
  ...imageChoices,
  precision: oneOf(['int8', 'fp32']).optional(),
  pooling,
};

/** The options that say how a run on AWS is divided among Lambda functions or containers. */
export const fanOut = {
  compute: oneOf(['auto', 'lambda', 'container']).default('auto'),
  partitionSize: z.int({ error: 'a whole number of images, 1 or more' }).min(1).optional(),
};

/** `fanOut` for the commands that write a table, with that table's format. */
export const rowFanOut = { ...fanOut, format: oneOf(['jsonl', 'csv', 'parquet']).default('jsonl') };

const topK = z.int({ error: 'a whole number, 1 or more' }).min(1).optional();

const LABELS = "a file with a class's name on each line, or the names";
export const labels = z.union([z.string().min(1), z.array(z.string()).min(2)], { error: LABELS }).optional();

export const classes = z.union(
  [z.string().min(1), z.array(z.string()), z.record(z.string(), z.union([z.string(), z.array(z.string())]))],
  { error: 'names with commas between them, such as daisy,rose, or a file of names and descriptions' },
);

const minConfidence = z.number({ error: 'a probability from 0 to 1' }).min(0).max(1).optional();

const rejectUnfamiliar = z.boolean({ error: 'true or false' }).optional();

export const predictionChoices = { topK, minConfidence, rejectUnfamiliar };

export const className = z.string({ error: "one of the model's labels" }).optional();

export const mapping = (what: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodString>> =>
  z.record(z.string(), z.string({ error: what }), { error: what }).optional();

function isPattern(source: string): boolean {
  try {
    return new RegExp(source).source !== '';
  } catch {
    return false;
  }
}

function isEncoding(name: string): boolean {
  try {
    // The name also becomes part of paths inside a zip.
    return name === ZIP_CODE_PAGE || (/^[\w-]+$/.test(name) && new TextDecoder(name).encoding !== '');
  } catch {
    return false;
  }
}
