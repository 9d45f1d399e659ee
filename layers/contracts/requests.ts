import * as z from 'zod';
import { InputError } from '../errors.js';
import { PRESET_NAMES } from '../networks/presets.js';
import { flagOf } from '../wording.js';
import {
  backbone,
  classes,
  className,
  column,
  data,
  describeValue,
  device,
  fanOut,
  featureChoices,
  fit,
  flag,
  imageChoices,
  labelledSelection,
  labelling,
  labels,
  location,
  mapping,
  oneOf,
  oneOrMore,
  pooling,
  predictionChoices,
  rowFanOut,
  selection,
  size,
  weights,
} from './fields.js';
import { MODEL_NAME } from './workflow.js';

const METRICS = ['logLoss', 'accuracy', 'f1', 'macroF1'] as const;
/** What tuning ranks candidates by. */
export type Metric = (typeof METRICS)[number];

const model = location('a run folder or a model.json');

const SHARES = 'a share below 1, such as 0.9, or one for each class, as in glass=0.9';
const share = z.number({ error: SHARES }).min(0).lt(1);
const shares = z.union([share, z.record(z.string(), share)], { error: SHARES }).optional();

const trainRequest = z.strictObject({
  command: z.literal('train').default('train'),
  ...labelledSelection,
  test: data.optional(),
  testFraction: z.number({ error: 'a number below 1, or 0 to train on everything' }).min(0).lt(1).optional(),
  preset: oneOf(PRESET_NAMES).optional(),
  ...featureChoices,
  backbone: oneOrMore(backbone),
  size: oneOrMore(size),
  fit: oneOrMore(fit),
  regParam: oneOrMore(z.number({ error: 'a number, 0 or more' }).min(0)),
  elasticNetParam: oneOrMore(z.number({ error: 'a number from 0 to 1' }).min(0).max(1)),
  maxIter: oneOrMore(z.int({ error: 'a whole number, 0 or more' }).min(0)),
  objective: oneOf(['graft', 'spark']).optional(),
  classWeight: oneOf(['balanced']).optional(),
  tune: flag,
  cascade: z.boolean({ error: 'true or false' }).optional(),
  folds: z.int({ error: 'a whole number from 2 to 20' }).min(2).max(20).optional(),
  metric: oneOf(METRICS).optional(),
  tol: z.number({ error: 'a number, 0 or more' }).min(0).optional(),
  minPrecision: shares,
  minRecall: shares,
  baseline: model.optional(),
  force: flag,
  publish: z
    .string({ error: 'a name of up to 64 letters, digits, hyphens and underscores' })
    .regex(MODEL_NAME)
    .optional(),
  ifBetter: flag,
  ...fanOut,
  device,
});

const evaluateRequest = z.strictObject({
  command: z.literal('evaluate'),
  model,
  weights,
  ...labelledSelection,
  baseline: model.optional(),
  ...fanOut,
  device,
});

const predictRequest = z.strictObject({
  command: z.literal('predict'),
  model,
  ...selection,
  ...imageChoices,
  labels,
  ...predictionChoices,
  ...rowFanOut,
  device,
});

const featurizeRequest = z.strictObject({
  command: z.literal('featurize'),
  ...selection,
  ...labelling,
  ...featureChoices,
  model: model.optional(),
  ...rowFanOut,
  device,
});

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
  device,
});

const imagesRequest = z.strictObject({ command: z.literal('images'), ...selection, dropInvalid: flag, pixels: flag });

const imageTableRequest = z.strictObject({
  command: z.literal('imageTable'),
  table: location('a .csv file').regex(/\.csv$/i),
  ...selection,
  ...labelling,
  autoGroup: labelledSelection.autoGroup,
  test: data.optional(),
});

const exportRequest = z.strictObject({
  command: z.literal('export'),
  model,
  out: location('a file such as model.onnx').optional(),
  web: location('a new or empty folder').optional(),
  ...imageChoices,
  labels,
  encoding: selection.encoding,
});

const explainRequest = z.strictObject({
  command: z.literal('explain'),
  model,
  ...selection,
  ...imageChoices,
  labels,
  for: className,
  device,
});

const monitorRequest = z.strictObject({
  command: z.literal('monitor'),
  model,
  ...selection,
  groupColumn: labelling.groupColumn,
  groupPattern: labelling.groupPattern,
  weights,
  out: location('a folder for the report'),
  device,
});

const zeroShotRequest = z.strictObject({
  command: z.literal('zero-shot'),
  classes,
  encoding: selection.encoding,
  out: location('a folder for the model'),
  multiLabel: labelling.multiLabel,
  backbone: backbone.optional(),
  weights,
  precision: featureChoices.precision,
});

const port = z.int({ error: 'a whole number up to 65535, or 0 for any free port' }).min(0).max(65535);
const megabytes = z.number({ error: 'a number of megabytes above 0' }).gt(0);
const HOSTS = 'names without a scheme or a port, such as graft.example.com';

const ORIGINS =
  "sites' origins, with a scheme and no path or wildcard, such as https://example.com or http://localhost:5173";

// Written as a browser writes it in the Origin header. URL.origin would be "null" for an app's or an extension's scheme.
const origin = z
  .string({ error: ORIGINS })
  .refine((text) => /^[a-z][a-z\d+.-]*:\/\/[^/\\?#*@,\s]+\/?$/i.test(text) && URL.canParse(text), { error: ORIGINS })
  .transform((text) => `${new URL(text).protocol}//${new URL(text).host}`);

const loadModelRequest = z.strictObject({
  command: z.literal('loadModel'),
  model,
  ...imageChoices,
  labels,
  encoding: selection.encoding,
  ...predictionChoices,
  device,
});

const serveRequest = z.strictObject({
  command: z.literal('serve'),
  model,
  ...imageChoices,
  labels,
  encoding: selection.encoding,
  ...predictionChoices,
  host: z.string({ error: 'an address of this machine, such as 0.0.0.0' }).min(1).default('127.0.0.1'),
  port: port.default(8080),
  allowHost: z.array(z.string({ error: HOSTS }).regex(/^[\w.-]+$/), { error: HOSTS }).default([]),
  maxBody: megabytes.default(32),
  maxQueue: megabytes.default(256),
  keepUnsure: location('a folder').optional(),
  cors: z.array(origin, { error: ORIGINS }).default([]),
  device,
});

const reviewRequest = z.strictObject({
  command: z.literal('review'),
  run: location('the folder of a training run').optional(),
  classes: classes.optional(),
  multiLabel: labelling.multiLabel,
  preset: oneOf(PRESET_NAMES).optional(),
  backbone: backbone.optional(),
  preprocessing: imageChoices.preprocessing,
  ...selection,
  data: data.optional(),
  groupColumn: labelling.groupColumn,
  groupPattern: labelling.groupPattern,
  weights,
  merge: location('another copy of the run, with a review').optional(),
  out: location('a folder for the decisions and the new model').optional(),
  port: port.default(0),
});

const env = z.string({ error: 'a deployed environment, such as dev' });

const publishRequest = z.strictObject({
  command: z.literal('publish'),
  model,
  as: z.string({ error: 'a name for the model' }).optional(),
  env,
  from: env.optional(),
  fromProfile: z.string({ error: "an AWS profile's name" }).min(1).optional(),
  force: flag,
  ifBetter: flag,
  ...imageChoices,
  labels,
  encoding: selection.encoding,
});

const versioned = { run: location('a run folder or a published name'), env: env.optional() };

const versionsRequest = z.strictObject({ command: z.literal('versions'), ...versioned, run: versioned.run.optional() });

const rollbackRequest = z.strictObject({
  command: z.literal('rollback'),
  ...versioned,
  to: z.string({ error: "a version's id" }).min(1).optional(),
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
  ...predictionChoices,
});

const REQUESTS = {
  doctor: doctorRequest,
  upload: uploadRequest,
  runs: runsRequest,
  status: oneRunRequest,
  stop: oneRunRequest,
  export: exportRequest,
  publish: publishRequest,
  versions: versionsRequest,
  rollback: rollbackRequest,
  invoke: invokeRequest,
  train: trainRequest,
  evaluate: evaluateRequest,
  predict: predictRequest,
  featurize: featurizeRequest,
  apply: applyRequest,
  images: imagesRequest,
  imageTable: imageTableRequest,
  explain: explainRequest,
  monitor: monitorRequest,
  loadModel: loadModelRequest,
  serve: serveRequest,
  review: reviewRequest,
  'zero-shot': zeroShotRequest,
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
    requireOneOf(['preset', 'backbone'], input);
    requireOneGate(input);
    return result.data as Request<C>;
  }
  const [issue] = result.error.issues;
  if (issue.code === 'unrecognized_keys') {
    const known = optionNames(command);
    throw new InputError(`"${issue.keys[0]}" is not an option of ${command}. The options are ${known.join(', ')}.`);
  }
  const name = String(issue.path[0]);
  const given = input[name] === undefined ? 'is missing' : `is ${describeValue(input[name])}`;
  throw new InputError(`${optionName(name)} ${given}. It must be ${issue.message}.`);
}

export function requireNoDevice({ device }: CloudRequest): void {
  if (device !== undefined)
    throw new InputError('--device is for a run on your machine. For a GPU on AWS, give --compute container instead.');
}

export function optionNames(command: Command): string[] {
  return Object.keys(REQUESTS[command].shape).filter((name) => name !== 'command');
}

export const DEFAULT_TEST_FRACTION = 0.2;

// The default is not in the schema, so that a run can tell when the option was given and has no effect.
export function testFractionOf({ testFraction = DEFAULT_TEST_FRACTION }: Request<'train'>): number {
  return testFraction;
}

/** The places that a request reads its data from. */
export function sourcesOf({ data, test, images }: { data: string; test?: string; images?: string }): string[] {
  return [data, test, images].filter((location) => location !== undefined);
}

function requireOneOf(names: readonly string[], input: Readonly<Record<string, unknown>>): void {
  const given = names.filter((name) => input[name] !== undefined).map(optionName);
  if (given.length > 1) throw new InputError(`${given.join(' and ')} do the same job. Give only one.`);
}

function requireOneGate({ command, publish, baseline, force, ifBetter }: Readonly<Record<string, unknown>>): void {
  if (force && ifBetter)
    throw new InputError(`--force and ${optionName('ifBetter')} contradict each other. Give only one.`);
  if (command === 'train' && ifBetter && publish === undefined)
    throw new InputError(`${optionName('ifBetter')} needs --publish, the name that the model is to go live under.`);
  if (publish !== undefined && baseline !== undefined)
    throw new InputError("--publish compares with the name's live version. Leave out --baseline.");
}

/** Names an option as both the library and the command line know it. */
function optionName(name: string): string {
  if (['data', 'model', 'network'].includes(name)) return name;
  return flagOf(name) === `--${name}` ? flagOf(name) : `${flagOf(name)} (${name})`;
}
