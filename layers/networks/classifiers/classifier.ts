import { readFile } from 'node:fs/promises';
import type { GraphProto } from 'onnx-buf';
import * as z from 'zod';
import { parseJson } from '../../json.js';
import type { Store } from '../../storage/store.js';
import { CONFIG_FILE } from '../../weights/hub-names.js';
import { jsonIn } from '../../weights/model-files.js';
import type { WeightStore } from '../../weights/weight-store.js';
import { counted } from '../../wording.js';
import { sourceFolderOf } from '../locate-weights.js';
import { decodeOnnx } from '../onnx/cut.js';
import { prepareNetworks } from '../prepare.js';
import { ImageNetwork } from '../running/image-network.js';
import type { NetworkSpec } from '../spec.js';
import { foldersAround } from '../stated-input.js';
import { findNames, givenNames } from './class-names.js';
import { type Classes, requireLabelCount } from './classes.js';
import { ruleSchema } from './rule-schema.js';

// These operations only reshape or re-encode values, so probabilities stay probabilities and logits stay logits.
const PASSIVE_OPERATIONS: ReadonlySet<string> = new Set([
  'Identity',
  'Reshape',
  'Flatten',
  'Squeeze',
  'Transpose',
  'Cast',
  'Dropout',
  'QuantizeLinear',
  'DequantizeLinear',
]);

// Another program's metadata may have a `modelVersion` too, which means something else.
const VERSION_ID = /^[0-9a-f]{16}$/;

const multiLabelConfig = z.object({ problem_type: z.literal('multi_label_classification') });

/** Finds the class names of a user's network, and what its output means. */
export async function describeClassifier(
  network: NetworkSpec,
  weightStore: WeightStore,
  given?: string | readonly string[],
  encoding?: string,
): Promise<Classes> {
  const [settings] = await prepareNetworks([network], weightStore);
  // A graph that Graft built from a checkpoint has no metadata, and may be very large.
  const isUsersOnnx = settings.engine === 'onnx' && !network.classifier;
  const model = isUsersOnnx ? decodeOnnx(await readFile(settings.path)) : undefined;
  const metadata = Object.fromEntries(model?.metadataProps.map(({ key, value }) => [key, value]) ?? []);
  const source = await sourceFolderOf(network, weightStore);
  const folders = source ? foldersAround(source) : [];
  const found = given === undefined ? await findNames(metadata, folders, encoding) : undefined;
  const names = given === undefined ? found?.names : await givenNames(given, encoding);
  const { modelVersion = '' } = metadata;
  const isWholeExport = VERSION_ID.test(modelVersion) && network.layer === undefined;
  // A cascade's export ends by choosing between two activations.
  const exportedKind = metadata.thresholds ? 'sigmoid' : 'softmax';
  const output = network.classifier
    ? 'logits'
    : isWholeExport
      ? exportedKind
      : model?.graph && outputKindOf(model.graph);
  const exported = isWholeExport && { modelVersion, rule: ruleSchema.safeParse(parseJson(metadata.rule)).data };
  const meaning: Classes = { output, ...(await labelRuleOf(metadata, folders)), ...exported };
  if (!names) return meaning;

  const { length } = await ImageNetwork.using(settings, (opened) => opened.probe());
  const classes = meaning.multiLabel ? length : Math.max(length, 2);
  if (!found) requireLabelCount(names, classes, network.backbone);
  if (names.length === classes) return { labels: distinct(names), ...meaning };
  // Names that the user did not give may belong to another network, or to a layer that was cut off, so this only warns.
  weightStore.options.notify?.({
    type: 'warning',
    message: `${found?.place} has ${counted(names.length, 'name')}, and ${network.backbone} has ${counted(length, 'output')}, so the classes are numbered from 0. Give --labels with one name for each class, in order.`,
  });
  return meaning;
}

/**
 * Finds whether a network is multi-label. Hugging Face says so in config.json, and `graft export` by storing
 * thresholds.
 */
async function labelRuleOf(
  metadata: Readonly<Record<string, string>>,
  folders: readonly Store[],
): Promise<Pick<Classes, 'multiLabel' | 'thresholds'>> {
  const { data: thresholds } = z.array(z.number()).safeParse(parseJson(metadata.thresholds));
  if (thresholds) return { multiLabel: true, thresholds };
  for (const folder of folders) {
    const config = (await folder.stat(CONFIG_FILE)) && (await jsonIn(folder, CONFIG_FILE));
    if (multiLabelConfig.safeParse(config).success) return { multiLabel: true };
  }
  return {};
}

// Makes repeated names unique, because probabilities are keyed by name. ImageNet has two classes named "crane".
function distinct(names: readonly string[]): string[] {
  return names.map((name, at) => (names.indexOf(name) === at ? name : `${name} (${at})`));
}

function outputKindOf({ node: nodes, output }: GraphProto): Classes['output'] {
  let value = output.at(0)?.name;
  // ONNX nodes are sorted topologically, so one loop in reverse can follow the output back to the node that made it.
  for (const { opType, input, output: made } of nodes.toReversed()) {
    if (value === undefined || !made.includes(value)) continue;
    if (!PASSIVE_OPERATIONS.has(opType))
      return opType === 'Softmax' ? 'softmax' : opType === 'Sigmoid' ? 'sigmoid' : 'logits';
    [value] = input;
  }
  return undefined;
}
