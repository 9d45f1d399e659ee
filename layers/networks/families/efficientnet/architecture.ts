import * as z from 'zod';
import type { Tensors } from '../../checkpoints/tensors.js';
import { architectureOf } from '../../checkpoints/transformer-shape.js';
import { normalizationFields } from '../../convolutional/checkpoint-methods.js';
import {
  type Architecture,
  BATCH_NORM_PARTS,
  type Block,
  type Convolution,
  foldBatchNorm,
  STAGE_STRIDES,
  withIdleChannel,
} from '../../convolutional/mobile-blocks.js';
import type { NetworkSpec } from '../../spec.js';

/** The stages whose last blocks are pooled, besides the head. */
export const POOLED_STAGES: readonly number[] = [2, 3, 4];

const schema = z.object({
  activation: z.enum(['relu6', 'silu']),
  /** Whether it was ported from TensorFlow, whose padding and batch normalisation differ from PyTorch's. */
  isPorted: z.boolean(),
  /** The number of the head's channels, and of those that are pooled to second order. */
  width: z.int().min(1),
  pairedChannels: z.int().min(1),
  ...normalizationFields,
});

type Variant = z.infer<typeof schema>;

const UNNEEDED = /\.num_batches_tracked$|^classifier\./;

export function readVariant(spec: NetworkSpec): Variant {
  return architectureOf(spec, schema);
}

/** Reads the layers, whose number and widths only the tensors' names and shapes show. */
export async function readLayers(
  checkpoint: Tensors,
  spec: NetworkSpec,
): Promise<Architecture & { readonly pooledBlocks: readonly number[] }> {
  const variant = readVariant(spec);
  const tensors = checkpoint.submoduleWith('conv_stem.weight');
  const blocks: Block[] = [];
  const pooledBlocks: number[] = [];
  for (const [stage, stride] of STAGE_STRIDES.entries()) {
    for (let block = 0; tensors.has(`blocks.${stage}.${block}.conv_dw.weight`); block++)
      blocks.push(await readBlock(tensors, variant, `blocks.${stage}.${block}`, block === 0 ? stride : 1));
    if (POOLED_STAGES.includes(stage)) pooledBlocks.push(blocks.length - 1);
  }
  const stem = { ...withIdleChannel(await readConvolution(tensors, variant, 'conv_stem', 'bn1')), stride: 2 };
  const head = await readConvolution(tensors, variant, 'conv_head', 'bn2');
  tensors.requireAllRead(UNNEEDED);
  return { normalization: variant, stem, blocks, head, pooledBlocks };
}

async function readBlock(tensors: Tensors, variant: Variant, name: string, stride: number): Promise<Block> {
  // The first stage's blocks do not expand, and timm numbers the batch normalisations in order.
  const expands = tensors.has(`${name}.conv_pwl.weight`);
  const layers: Convolution[] = [];
  for (const [at, layer] of (expands ? ['conv_pw', 'conv_dw', 'conv_pwl'] : ['conv_dw', 'conv_pw']).entries())
    layers.push(await readConvolution(tensors, variant, `${name}.${layer}`, `${name}.bn${at + 1}`));
  const [depthwise, project] = layers.slice(-2);
  const inputs = expands ? layers[0].shape[1] : depthwise.shape[0];
  return {
    name,
    expand: expands ? layers[0] : undefined,
    depthwise: { ...depthwise, stride, depthwise: true, gate: await readGate(tensors, variant, `${name}.se`) },
    project: { ...project, activation: undefined },
    residual: stride === 1 && inputs === project.shape[0],
  };
}

async function readGate(tensors: Tensors, { activation }: Variant, gate: string): Promise<Convolution['gate']> {
  if (!tensors.has(`${gate}.conv_reduce.weight`)) return undefined;
  const read = async (name: string): Promise<Convolution> => {
    const shape = tensors.shapeOf(`${name}.weight`);
    const kernel = await tensors.read(`${name}.weight`, shape);
    return { name, shape, kernel, bias: await tensors.read(`${name}.bias`, [shape[0]]), stride: 1, depthwise: false };
  };
  return [{ ...(await read(`${gate}.conv_reduce`)), activation }, await read(`${gate}.conv_expand`)];
}

async function readConvolution(
  tensors: Tensors,
  { activation, isPorted }: Variant,
  name: string,
  batchNorm: string,
): Promise<Convolution> {
  const shape = tensors.shapeOf(`${name}.weight`);
  const weight = { shape, values: await tensors.read(`${name}.weight`, shape) };
  const parts = await Promise.all(BATCH_NORM_PARTS.map((part) => tensors.read(`${batchNorm}.${part}`, [shape[0]])));
  return { ...foldBatchNorm(name, weight, parts, isPorted ? 1e-3 : 1e-5), activation, padsEvenly: !isPorted };
}
