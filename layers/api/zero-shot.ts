import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { holdsZeroShotModel, requireWritable } from '../local/destination.js';
import { classTextsOf } from '../models/class-texts.js';
import { MODEL_FILE, serializeModel } from '../models/model.js';
import { describeClasses, requireTextNetwork, zeroShotModel } from '../models/zero-shot.js';
import { chooseSpec } from '../networks/choose.js';
import { TEXT_BACKBONE } from '../networks/presets.js';
import { RESULTS } from '../run/run.js';
import { openStore } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import { type Abortable, stoppingOn } from './abort.js';

export type ZeroShotOptions = RequestInput<'zero-shot'> & NetworkOptions & Abortable & { readonly onEvent?: Listener };

export interface ZeroShotResult {
  /** The folder that holds `model.json`. */
  readonly out: string;
  readonly labels: readonly string[];
  /** The texts that stand for each class. */
  readonly descriptions: Readonly<Record<string, readonly string[]>>;
}

/** Writes a model from the names or descriptions of its classes, with no images and no labels. */
export async function zeroShot({
  cacheDir,
  mirror,
  onEvent,
  signal,
  ...options
}: ZeroShotOptions): Promise<ZeroShotResult> {
  const notify = stoppingOn(signal, onEvent);
  const {
    backbone = TEXT_BACKBONE,
    multiLabel = false,
    weights,
    precision,
    ...request
  } = parseRequest('zero-shot', options);
  const classes = await classTextsOf(request.classes, request.encoding);
  const out = openStore(request.out);
  await requireReplaceable(out);
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  const network = requireTextNetwork(await chooseSpec({ backbone, weights, precision }, weightStore));
  const model = zeroShotModel(await describeClasses(network, classes, { weightStore, weights, notify }), multiLabel);
  await out.write(MODEL_FILE, serializeModel(model));
  return { out: out.location, labels: model.labels, descriptions: Object.fromEntries(classes) };
}

/** Only another zero-shot model may be replaced, and only while no report describes it. */
async function requireReplaceable(out: Store): Promise<void> {
  await requireWritable(out, MODEL_FILE, out.location);
  const isOther = (await out.stat(MODEL_FILE)) && !(await holdsZeroShotModel(out));
  if (isOther || (await out.stat(RESULTS.evaluation)))
    throw new InputError(
      `${out.location} holds another model or a report, which would be replaced or outdated. Choose another --out.`,
    );
}
