import * as z from 'zod';
import { InputError } from '../../errors.js';
import type { Activation } from '../onnx/activations.js';
import type { NetworkSpec } from '../spec.js';
import { type Config, settingsIn, unsupported } from './config.js';

/** The blocks after which second-order pooling reads the patch tokens, as fractions of the network's depth. */
export const INNER_DEPTHS: readonly number[] = [1 / 4, 1 / 2, 3 / 4];

/** The supported activations, keyed by their names in the `transformers` library. */
const ACTIVATIONS = {
  gelu: 'gelu',
  gelu_python: 'gelu',
  gelu_new: 'gelu-tanh',
  gelu_fast: 'gelu-tanh',
  gelu_pytorch_tanh: 'gelu-tanh',
  quick_gelu: 'quick-gelu',
  relu: 'relu',
  silu: 'silu',
  swish: 'silu',
} as const satisfies Record<string, Activation>;
type ActivationName = keyof typeof ACTIVATIONS;

/** Reads a `hidden_act`. */
export const activationSchema = z
  .enum(Object.keys(ACTIVATIONS) as ActivationName[])
  .transform((name) => ACTIVATIONS[name]);

export const positiveInteger = z.int().min(1);

const shapeSchema = z.object({
  /** The length of a token's vector (the hidden size). */
  width: positiveInteger,
  /** The number of blocks. */
  depth: positiveInteger,
  heads: positiveInteger,
  mlpWidth: positiveInteger,
  /** The side of a patch, in pixels. */
  patch: positiveInteger,
  /** The side of the square of position embeddings, in patches. */
  positions: positiveInteger,
  activation: z.enum(Object.values(ACTIVATIONS)),
  /** The epsilon of layer normalisation. */
  epsilon: z.number().positive(),
  qkvBias: z.boolean(),
});

/** The part of `spec.architecture` that every vision transformer has. */
export type TransformerShape = z.infer<typeof shapeSchema>;

export function shapeOf(spec: Partial<NetworkSpec>): TransformerShape {
  return architectureOf(spec, shapeSchema);
}

export function architectureOf<T>({ backbone, architecture }: Partial<NetworkSpec>, schema: z.ZodType<T>): T {
  const { data, error } = schema.safeParse(architecture);
  if (!error) return data;
  throw new InputError(`The model's record of the architecture of ${backbone} is damaged. Train the model again.`);
}

/** The defaults in which the families' configuration classes in `transformers` differ from each other. */
export interface ShapeDefaults {
  readonly patch: number;
  readonly activation: ActivationName;
  readonly epsilon: number;
}

export const squareSide = z.union([
  positiveInteger,
  z
    .tuple([positiveInteger, positiveInteger])
    .refine(([height, width]) => height === width)
    .transform(([side]) => side),
]);

/** Reads the architecture from a `transformers` configuration, which leaves out the values that equal its defaults. */
export function describeTransformer(
  config: Config,
  defaults: ShapeDefaults,
  section?: string,
): { architecture: TransformerShape; nativeSize: number } {
  const schema = z.object({
    hidden_size: positiveInteger.default(768),
    num_hidden_layers: positiveInteger.default(12),
    num_attention_heads: positiveInteger.default(12),
    intermediate_size: positiveInteger.default(3072),
    image_size: squareSide.default(224),
    patch_size: squareSide.default(defaults.patch),
    hidden_act: activationSchema.prefault(defaults.activation),
    layer_norm_eps: z.number().positive().default(defaults.epsilon),
    qkv_bias: z.boolean().default(true),
    num_channels: z.literal(3).optional(),
    pruned_heads: z.strictObject({}).optional(),
    quantization_config: z.null().optional(),
    // `auto_map` names custom Python code, which may compute anything from these tensors, so it is refused.
    auto_map: z.null().optional(),
  });
  const stated = settingsIn(config, schema, section);
  const { hidden_size: width, num_attention_heads: heads, patch_size: patch, image_size: nativeSize } = stated;
  if (width % heads !== 0) throw unsupported(config, `${heads} attention heads for a hidden_size of ${width}`);
  if (nativeSize < patch) throw unsupported(config, `a patch_size of ${patch} for an image_size of ${nativeSize}`);
  const architecture = {
    width,
    depth: stated.num_hidden_layers,
    heads,
    mlpWidth: stated.intermediate_size,
    patch,
    positions: Math.floor(nativeSize / patch),
    activation: stated.hidden_act,
    epsilon: stated.layer_norm_eps,
    qkvBias: stated.qkv_bias,
  };
  return { architecture, nativeSize };
}
