/** Small checkpoints of each family, with the weights that test/oracles/hugging_face_networks.py gave PyTorch. */

import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { readJsonFile } from './cli.js';
import { scratchFolder } from './scratch.js';

export const CHECKPOINTS: Record<
  string,
  {
    config: object;
    processor?: object;
    shapes: Record<string, number[]>;
    features?: number[];
    secondOrder?: number[];
    logits?: number[];
    textLogits?: number[];
    classToken?: number[];
  }
> = readJsonFile(join(import.meta.dirname, '../oracles/hugging-face-networks.json'));

const SIDE = 48;

function noise(name: string, count: number) {
  const seed = crc32(name);
  return Array.from({ length: count }, (_, at) => {
    let bits = (at + seed) | 0;
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 31 - 1;
  });
}

function seeded(name: string, shape: number[]) {
  const count = shape.reduce((a, b) => a * b, 1);
  const centre = /(weight|running_var|lambda1)$/.test(name) ? 1 : 0;
  return Float32Array.from(noise(name, count), (value) =>
    shape.length > 1 ? (value * 2) / Math.sqrt(count / shape[0]) : centre + value / 2,
  );
}

export function safetensors(tensors: Record<string, { shape: number[]; dtype: string; values: ArrayBufferView }>) {
  let end = 0;
  const entries = Object.entries(tensors).map(([name, { shape, dtype, values }]) => {
    end += values.byteLength;
    return [name, { dtype, shape, data_offsets: [end - values.byteLength, end] }];
  });
  const header = Buffer.from(JSON.stringify({ __metadata__: { format: 'pt' }, ...Object.fromEntries(entries) }));
  const data = Object.values(tensors).map(({ values }) => Buffer.from(values.buffer));
  return Buffer.concat([Buffer.from(BigUint64Array.of(BigInt(header.length)).buffer), header, ...data]);
}

export function seededWeights(shapes: Record<string, number[]>) {
  const entries = Object.entries(shapes).map(([name, shape]) => [
    name,
    { shape, dtype: 'F32', values: seeded(name, shape) },
  ]);
  return safetensors(Object.fromEntries(entries));
}

export function checkpointFiles(name: string, changes: object = {}): Record<string, Uint8Array | string> {
  const { config, processor, shapes } = CHECKPOINTS[name];
  return {
    'config.json': JSON.stringify({ ...config, ...changes }),
    'model.safetensors': seededWeights(shapes),
    ...(processor && { 'preprocessor_config.json': JSON.stringify(processor) }),
  };
}

export function checkpointFolder(name: string, changes: object = {}) {
  return scratchFolder(checkpointFiles(name, changes));
}

/** The picture that PyTorch was given. */
export async function oraclePicture() {
  const pixels = Uint8Array.from(noise('picture', SIDE * SIDE * 3), (value) => Math.floor((value + 1) * 128));
  const png = await sharp(pixels, { raw: { width: SIDE, height: SIDE, channels: 3 } })
    .png()
    .toBuffer();
  return join(scratchFolder({ 'noise.png': png }), 'noise.png');
}

/** A small SigLIP that knows the words "ant", "bee" and "fly", and the bytes of "é". */
export function textCheckpointFolder(name = 'siglip with texts') {
  const vocab = ['<pad>', '</s>', '<unk>', '▁ant', '▁bee', '▁fly', '<0xC3>', '<0xA9>'].map((token) => [token, -1]);
  const end = { SpecialToken: { id: '</s>', type_id: 0 } };
  const tokenizer = {
    added_tokens: [],
    normalizer: null,
    pre_tokenizer: { type: 'Metaspace', replacement: '▁', prepend_scheme: 'always' },
    model: { type: 'Unigram', unk_id: 2, vocab },
    post_processor: { type: 'TemplateProcessing', single: [{ Sequence: { id: 'A', type_id: 0 } }, end] },
    decoder: null,
  };
  return scratchFolder({
    ...checkpointFiles(name),
    'tokenizer.json': JSON.stringify(tokenizer),
    'tokenizer_config.json': JSON.stringify({
      tokenizer_class: 'SiglipTokenizer',
      pad_token: '</s>',
      unk_token: '<unk>',
    }),
  });
}
