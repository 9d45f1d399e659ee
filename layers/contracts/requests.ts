import * as z from 'zod';
import { InputError } from '../errors.js';

const location = (what: string): z.ZodString => z.string({ error: what }).min(1);
const oneOf = <const Values extends readonly string[]>(
  values: Values,
): z.ZodEnum<{ [Value in Values[number]]: Value }> => z.enum(values, { error: `one of ${values.join(', ')}` });

const data = location('a folder, a file or an s3:// URI');

const column = z.string({ error: "a column's name" }).min(1).optional();
const flag = z.boolean({ error: 'true or false' }).default(false);

const selection = {
  data,
  where: z
    .record(z.string(), z.union([z.string(), z.array(z.string())], { error: 'key=value pairs of text' }), {
      error: 'key=value pairs',
    })
    .optional(),
  sample: z.number({ error: 'a share above 0 and at most 1' }).gt(0).max(1).optional(),
  seed: z.int({ error: 'a whole number' }).default(42),
  pathColumn: column,
  images: location("the folder that a manifest's paths start from").optional(),
  encoding: z
    .string({ error: 'the name of an encoding, such as windows-1250 or shift_jis' })
    .refine(isEncoding)
    .optional(),
};

const pattern = z.string({ error: 'a regular expression, such as ^([a-z]+)_' }).min(1).refine(isPattern).optional();

const labelling = {
  labelColumn: column,
  labelPattern: pattern,
  multiLabel: z.boolean({ error: 'true or false' }).optional(),
  classLevel: z.int({ error: 'a whole number, 1 for the top folders' }).min(1).optional(),
  splitColumn: column,
  groupColumn: column,
  groupPattern: pattern,
};

const labelledSelection = { ...selection, ...labelling, allowUnreadable: flag };

const weights = location('a file of weights').optional();

const backbone = location("a backbone's name or a network's file");
const size = z.int({ error: 'a whole number of pixels from 32 to 1024' }).min(32).max(1024);
const fit = oneOf(['fill', 'crop', 'pad']);

/** A list makes a grid. */
function oneOrMore<T>(one: z.ZodType<T, T>): z.ZodOptional<z.ZodType<T | T[], T | T[]>> {
  const error = one.safeParse(undefined).error?.issues[0].message;
  return z.union([one, z.array(one, { error }).min(1)], { error }).optional();
}

const RANGE = 'the values of black and of white, such as 0,4095';
const BANDS = "one band's number or three, counted from 1, such as 4,3,2";

const imageChoices = {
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

const pooling = oneOf(['avg', 'none', 'second-order']).optional();

const featureChoices = {
  backbone: backbone.optional(),
  ...imageChoices,
  precision: oneOf(['int8', 'fp32']).optional(),
  pooling,
};

const fanOut = {
  compute: oneOf(['auto', 'lambda', 'container']).default('auto'),
  partitionSize: z.int({ error: 'a whole number of images, 1 or more' }).min(1).optional(),
};

const rowFanOut = { ...fanOut, format: oneOf(['jsonl', 'csv', 'parquet']).default('jsonl') };

const topK = z.int({ error: 'a whole number, 1 or more' }).min(1).optional();

const LABELS = "a file with a class's name on each line, or the names";
const labels = z.union([z.string().min(1), z.array(z.string()).min(2)], { error: LABELS }).optional();

const minConfidence = z.number({ error: 'a probability from 0 to 1' }).min(0).max(1).optional();

const rejectUnfamiliar = z.boolean({ error: 'true or false' }).optional();

const trainRequest = z.strictObject({
  command: z.literal('train').default('train'),
  ...labelledSelection,
  test: data.optional(),
  testFraction: z.number({ error: 'a number above 0 and below 1' }).gt(0).lt(1).default(0.2),
  ...featureChoices,
  backbone: oneOrMore(backbone),
  size: oneOrMore(size),
  fit: oneOrMore(fit),
  regParam: oneOrMore(z.number({ error: 'a number, 0 or more' }).min(0)),
  elasticNetParam: oneOrMore(z.number({ error: 'a number from 0 to 1' }).min(0).max(1)),
  maxIter: oneOrMore(z.int({ error: 'a whole number, 0 or more' }).min(0)),
  classWeight: oneOf(['balanced']).optional(),
  tune: flag,
  folds: z.int({ error: 'a whole number from 2 to 20' }).min(2).max(20).optional(),
  metric: oneOf(['logLoss', 'accuracy', 'f1', 'macroF1']).default('logLoss'),
  tol: z.number({ error: 'a number, 0 or more' }).min(0).optional(),
  ...fanOut,
});

const model = location('a run folder or a model.json');

const evaluateRequest = z.strictObject({
  command: z.literal('evaluate'),
  model,
  weights,
  ...labelledSelection,
  ...fanOut,
});

const predictRequest = z.strictObject({
  command: z.literal('predict'),
  model,
  ...selection,
  ...imageChoices,
  labels,
  topK,
  minConfidence,
  rejectUnfamiliar,
  ...rowFanOut,
});

const featurizeRequest = z.strictObject({
  command: z.literal('featurize'),
  ...selection,
  ...labelling,
  ...featureChoices,
  model: model.optional(),
  ...rowFanOut,
});

const mapping = (what: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodString>> =>
  z.record(z.string(), z.string({ error: what }), { error: what }).optional();

const applyRequest = z.strictObject({
  command: z.literal('apply'),
  network: location("a network's file or folder"),
  ...selection,
  ...imageChoices,
  pooling,
  inputColumn: column,
  outputColumn: z.string({ error: "a column's name" }).min(1).default('output'),
  inputs: mapping('column=tensor pairs'),
  outputs: mapping('tensor=column pairs'),
  ...rowFanOut,
});

const imagesRequest = z.strictObject({ command: z.literal('images'), ...selection, dropInvalid: flag, pixels: flag });

const exportRequest = z.strictObject({
  command: z.literal('export'),
  model,
  out: location('a file such as model.onnx'),
  ...imageChoices,
  labels,
});

const env = z.string({ error: 'a deployed environment, such as dev' });

const publishRequest = z.strictObject({
  command: z.literal('publish'),
  model,
  as: z.string({ error: 'a name for the model' }),
  env,
  ...imageChoices,
  labels,
});

const uploadRequest = z.strictObject({
  command: z.literal('upload'),
  data: location('a folder'),
  env,
  as: z.string({ error: 'a name for the dataset' }).optional(),
  start: flag,
});

const runsRequest = z.strictObject({
  command: z.literal('runs'),
  env,
  limit: z.int({ error: 'a whole number, 1 or more' }).min(1).default(20),
});

const oneRunRequest = z.strictObject({
  command: z.enum(['status', 'stop']),
  env,
  run: z.string({ error: "a run's id" }),
});

const doctorRequest = z.strictObject({
  command: z.literal('doctor'),
  env: z
    .string({ error: "an environment's name, such as dev" })
    .regex(/^[\w-]+$/)
    .optional(),
  run: flag,
});

/** What the on-demand function takes. */
const invokeRequest = z.strictObject({
  command: z.literal('invoke'),
  model: z.string({ error: "a published model's name" }),
  uri: z.string({ error: 'an s3:// URI' }).optional(),
  image: z.string({ error: 'a file in base64' }).optional(),
  topK,
  minConfidence,
  rejectUnfamiliar,
});

const REQUESTS = {
  doctor: doctorRequest,
  upload: uploadRequest,
  runs: runsRequest,
  status: oneRunRequest,
  stop: oneRunRequest,
  export: exportRequest,
  publish: publishRequest,
  invoke: invokeRequest,
  train: trainRequest,
  evaluate: evaluateRequest,
  predict: predictRequest,
  featurize: featurizeRequest,
  apply: applyRequest,
  images: imagesRequest,
} as const;

export type Command = keyof typeof REQUESTS;
/** What to do, wherever it is done: the state machine's input, with its defaults filled in. */
export type Request<C extends Command = Command> = z.output<(typeof REQUESTS)[C]>;
export type RequestInput<C extends Command> = Omit<z.input<(typeof REQUESTS)[C]>, 'command' | 'format'>;

/** What the state machine can be asked to do. */
export const CLOUD_COMMANDS = ['train', 'evaluate', 'predict', 'featurize', 'apply'] as const;

export type CloudRequest = Request<(typeof CLOUD_COMMANDS)[number]>;

/** The one validation of the command line's, the library's and the state machine's options. */
export function parseRequest<C extends Command>(command: C, options: object): Request<C> {
  const input: Record<string, unknown> = { ...options, command };
  const result = REQUESTS[command].safeParse(input);
  if (result.success) {
    requireOneOf(['labelColumn', 'labelPattern', 'classLevel'], input);
    requireOneOf(['groupColumn', 'groupPattern'], input);
    return result.data as Request<C>;
  }
  const [issue] = result.error.issues;
  if (issue.code === 'unrecognized_keys') {
    const known = Object.keys(REQUESTS[command].shape).filter((name) => name !== 'command');
    throw new InputError(`"${issue.keys[0]}" is not an option of ${command}. The options are ${known.join(', ')}.`);
  }
  const name = String(issue.path[0]);
  const given =
    input[name] === undefined
      ? 'is missing'
      : `is ${typeof input[name] === 'number' ? input[name] : JSON.stringify(input[name])}`;
  throw new InputError(`${optionName(name)} ${given}. It must be ${issue.message}.`);
}

/** The places that a request reads its data from. */
export function sourcesOf({ data, test, images }: { data: string; test?: string; images?: string }): string[] {
  return [data, test, images].filter((location) => location !== undefined);
}

function requireOneOf(names: readonly string[], input: Readonly<Record<string, unknown>>): void {
  const given = names.filter((name) => input[name] !== undefined).map(optionName);
  if (given.length > 1) throw new InputError(`${given.join(' and ')} do the same job. Give only one.`);
}

function isPattern(source: string): boolean {
  try {
    return new RegExp(source).source !== '';
  } catch {
    return false;
  }
}

function isEncoding(name: string): boolean {
  try {
    return new TextDecoder(name).encoding !== '';
  } catch {
    return false;
  }
}

/** Names an option as both the library and the command line know it. */
function optionName(name: string): string {
  if (['data', 'model', 'network'].includes(name)) return name;
  return flagOf(name) === `--${name}` ? flagOf(name) : `${flagOf(name)} (${name})`;
}

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}
