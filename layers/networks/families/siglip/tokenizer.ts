import { Tokenizer } from '@huggingface/tokenizers';
import * as z from 'zod';
import { InputError } from '../../../errors.js';
import { parseJson } from '../../../json.js';
import type { Weights } from '../../family.js';
import type { NetworkSpec } from '../../spec.js';
import { convertSentencePiece } from './sentencepiece.js';

const tokenizerConfig = z.looseObject({
  pad_token: z.string(),
  unk_token: z.string(),
  eos_token: z.string().default('</s>'),
  tokenizer_class: z.string(),
});
// The first SigLIP was trained on texts without it. Its tokenizer.json leaves some in.
const PUNCTUATION = /[!-/:-@[-`{-~]/g;

/**
 * Gives exactly `length` ids for a text. A longer text is cut, and keeps its end mark. `digests` are those of the
 * tokenizer's files, by name, where they are known.
 */
export async function openTokenizer(
  { backbone }: NetworkSpec,
  weights: Weights,
  digests: Readonly<Record<string, string>>,
  length: number,
): Promise<(text: string) => number[]> {
  const read = (name: string): Promise<Uint8Array> => weights.companion(name, digests[name]);
  const readJson = async (name: string): Promise<unknown> => parseJson(new TextDecoder().decode(await read(name)));
  const damaged = new InputError(`The tokenizer's files of ${backbone} are damaged. Get them again.`);
  const { data: config } = tokenizerConfig.safeParse(await readJson('tokenizer_config.json'));
  if (!config) throw damaged;
  // transformers saves the first SigLIP's tokenizer only as SentencePiece's own file.
  const json = await readJson('tokenizer.json').catch(async (error: unknown) =>
    convertSentencePiece(await read('spiece.model').catch(() => Promise.reject(error)), config.eos_token),
  );
  if (!json) throw damaged;
  const tokenizer = new Tokenizer(json as object, config);
  const padding = tokenizer.token_to_id(config.pad_token) as number;
  const unknown = tokenizer.token_to_id(config.unk_token) as number;
  // The library's Unigram model does not fall back on bytes, as SentencePiece does for a rare letter.
  const idsOfBytes = (token: string): number[] =>
    Array.from(
      Buffer.from(token),
      (byte) => tokenizer.token_to_id(`<0x${byte.toString(16).toUpperCase().padStart(2, '0')}>`) ?? unknown,
    );
  return (text: string): number[] => {
    const plain = config.tokenizer_class === 'SiglipTokenizer' ? text.replace(PUNCTUATION, '') : text;
    const encoded: { ids: number[]; tokens: string[] } = tokenizer.encode(plain.toLowerCase());
    const ids = encoded.ids.flatMap((id, at) => (id === unknown ? idsOfBytes(encoded.tokens[at]) : id));
    const kept = ids.length > length ? [...ids.slice(0, length - 1), ids[ids.length - 1]] : ids;
    return [...kept, ...Array(length - kept.length).fill(padding)];
  };
}
