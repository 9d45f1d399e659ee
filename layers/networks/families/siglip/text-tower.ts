import * as z from 'zod';
import { InputError } from '../../../errors.js';
import { parseJson } from '../../../json.js';
import { CONFIG_FILE } from '../../../weights/hub-names.js';
import { Tensors } from '../../checkpoints/tensors.js';
import { activationSchema, positiveInteger, shapeOf } from '../../checkpoints/transformer-shape.js';
import type { TextTower, Weights } from '../../family.js';
import { Graph } from '../../onnx/graph.js';
import { loadRuntime, openSession } from '../../onnx/runtime.js';
import type { NetworkSpec } from '../../spec.js';
import { addBlocks, IMAGE_TEXT_BLOCKS } from '../../transformer/blocks.js';
import { headLinear, layerNorm, slice, type Tower } from '../../transformer/tower.js';
import { openTokenizer } from './tokenizer.js';

const TOKENS = 'embeddings.token_embedding.weight';
const POSITIONS = 'embeddings.position_embedding.weight';

// The depth and widths are read from the tensors' shapes. The defaults are those of transformers.
const configSchema = z.object({
  text_config: z
    .object({
      num_attention_heads: positiveInteger.default(12),
      hidden_act: activationSchema.prefault('gelu_pytorch_tanh'),
      layer_norm_eps: z.number().positive().default(1e-6),
    })
    .prefault({}),
});
type TextConfig = z.infer<typeof configSchema>['text_config'];

/** What is known of a published network without reading its files. */
export interface KnownTexts {
  /** What its config.json says of the text tower. */
  readonly config?: object;
  /** Those of the tokenizer's files, by name. */
  readonly digests?: Readonly<Record<string, string>>;
}

export async function openTextTower(spec: NetworkSpec, weights: Weights, known: KnownTexts): Promise<TextTower> {
  const checkpoint = await Tensors.open(await weights.files());
  if (!checkpoint.has('logit_scale'))
    throw new InputError(`${spec.backbone} has only an image tower, and cannot read texts. Name the whole checkpoint.`);
  const tensors = checkpoint.submoduleWith(TOKENS);
  const tower = describeTower(tensors, spec, await readTextConfig(spec, weights, known));
  const { width, tokens } = tower;
  const tokenize = await openTokenizer(spec, weights, known.digests ?? {}, tokens);
  const positions = await tensors.read(POSITIONS, [tokens, width]);
  const [logScale] = await checkpoint.read('logit_scale', [1]);
  const [bias] = await checkpoint.read('logit_bias', [1]);
  // It runs on a few texts, so it is not worth the room in the cache.
  const session = await openSession(await convert(tower));
  const { Tensor } = await loadRuntime();
  const embed = async (text: string): Promise<Float32Array> => {
    const ids = tokenize(text);
    // SigLIP 2's whole table of tokens would take 786 MB.
    const embedded = new Map<number, Float32Array>();
    for (const id of new Set(ids)) embedded.set(id, await tensors.readRow(TOKENS, id, width));
    const byToken = ids.map((id) => embedded.get(id) as Float32Array);
    const rows = positions.map((position, at) => position + byToken[Math.floor(at / width)][at % width]);
    return (await session.run({ rows: new Tensor('float32', rows, [tokens, width]) })).embedding.data as Float32Array;
  };
  return { scale: Math.exp(logScale), bias, embed, close: () => session.release() };
}

async function readTextConfig(
  { backbone }: NetworkSpec,
  weights: Weights,
  { config }: KnownTexts,
): Promise<TextConfig> {
  const json = config ?? parseJson(new TextDecoder().decode(await weights.companion(CONFIG_FILE)));
  const { data, error } = configSchema.safeParse(json);
  if (data) return data.text_config;
  const key = error.issues[0].path.join('.') || 'content';
  throw new InputError(`Graft cannot follow the ${key} in the ${CONFIG_FILE} of ${backbone}. Name another network.`);
}

function describeTower(tensors: Tensors, spec: NetworkSpec, config: TextConfig): Tower {
  const shape = shapeOf(spec);
  const [[tokens, width], [mlpWidth]] = [POSITIONS, 'encoder.layers.0.mlp.fc1.weight'].map((name) =>
    tensors.shapeOf(name),
  );
  const heads = config.num_attention_heads;
  if (width % heads !== 0)
    throw new InputError(
      `The text tower of ${spec.backbone} cannot have ${heads} attention heads. Use the ${CONFIG_FILE} that was saved with it.`,
    );
  let depth = 1;
  while (tensors.has(`encoder.layers.${depth}.mlp.fc1.weight`)) depth++;
  return {
    ...shape,
    width,
    heads,
    activation: config.hidden_act,
    epsilon: config.layer_norm_eps,
    depth,
    mlpWidth,
    tokens,
    side: 0,
    leading: 0,
    graph: new Graph(),
    tensors,
    spec: { ...spec, precision: 'fp32' },
  };
}

/** From the embedded tokens of one text. SigLIP has no mask, and reads a text at its last position. */
async function convert(tower: Tower): Promise<Uint8Array> {
  const { graph, tokens, width } = tower;
  const blocks = await addBlocks(tower, graph.input('rows', 'float32', [tokens, width]), IMAGE_TEXT_BLOCKS);
  const last = (await layerNorm(tower, 'final_layer_norm'))(graph, slice(graph, blocks.last, 0, tokens - 1, tokens));
  graph.output('embedding', (await headLinear(tower, 'head', [shapeOf(tower.spec).width, width]))(graph, last));
  return graph.toBytes();
}
