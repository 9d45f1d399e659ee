/** Reads SentencePiece's own file, which is the protocol buffer of its sentencepiece_model.proto. */

import { BinaryReader } from '@bufbuild/protobuf/wire';

// The numbers of the fields that are read, and of two values.
const MODEL = { pieces: 1, trainer: 2 } as const;
const PIECE = { text: 1, score: 2, type: 3 } as const;
const TRAINER_MODEL_TYPE = 3;
const UNIGRAM = 1;
const UNKNOWN_PIECE = 2;

/** The same tokenizer as the content of a tokenizer.json. Undefined unless the file is a whole unigram model. */
export function convertSentencePiece(file: Uint8Array, endToken: string): object | undefined {
  try {
    const model = readFields(file);
    const pieces = (model.get(MODEL.pieces) ?? []).map((piece) => readFields(piece.bytes()));
    const trainer = readFields(model.get(MODEL.trainer)?.[0].bytes() ?? new Uint8Array());
    const unknown = pieces.findIndex((piece) => piece.get(PIECE.type)?.[0].int32() === UNKNOWN_PIECE);
    if (unknown < 0 || (trainer.get(TRAINER_MODEL_TYPE)?.[0].int32() ?? UNIGRAM) !== UNIGRAM) return undefined;
    const vocab = pieces.map((piece) => [
      piece.get(PIECE.text)?.[0].string(),
      piece.get(PIECE.score)?.[0].float() ?? 0,
    ]);
    const tidying = [
      { type: 'NFKC' },
      { type: 'Replace', pattern: { Regex: '\\s+' }, content: ' ' },
      { type: 'Strip', strip_left: true, strip_right: true },
    ];
    const single = [{ Sequence: { id: 'A', type_id: 0 } }, { SpecialToken: { id: endToken, type_id: 0 } }];
    return {
      added_tokens: [],
      normalizer: { type: 'Sequence', normalizers: tidying },
      pre_tokenizer: { type: 'Metaspace', replacement: '▁', prepend_scheme: 'always' },
      model: { type: 'Unigram', unk_id: unknown, vocab },
      post_processor: { type: 'TemplateProcessing', single },
      decoder: null,
    };
  } catch {
    return undefined;
  }
}

/** A reader for each value of a message, by the number of its field. */
function readFields(message: Uint8Array): Map<number, BinaryReader[]> {
  const fields = new Map<number, BinaryReader[]>();
  for (const reader = new BinaryReader(message); reader.pos < reader.len; ) {
    const [number, wireType] = reader.tag();
    const values = fields.get(number) ?? [];
    values.push(new BinaryReader(reader.skip(wireType)));
    fields.set(number, values);
  }
  return fields;
}
