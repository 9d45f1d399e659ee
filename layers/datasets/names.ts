/** What the names of folders, files and columns say about a data set. */

import type { SplitName } from './reading.js';

/** Where `predict --sort-into` puts the images that got no label. It is never read as a class. */
export const UNSURE_FOLDER = '_unsure';

// The words that Hugging Face takes for splits, and a few more.
const SPLIT_WORDS: Readonly<Record<SplitName, RegExp>> = {
  train: /^(train|training|trn|trainval)$/,
  validation: /^(val|valid|validate|validation|validating|dev)$/,
  test: /^(test|testing|tst|eval|evaluation|holdout|heldout)$/,
};
const JOINED_SUFFIX =
  /^(train|training|val|valid|validation|test|testing|jpeg)(set|data|dataset|images|imgs|labels|list)$/;
const STORAGE_WORD =
  /^(images?|imgs?|jpe?g|png|data|datasets?|sets?|splits?|part|batch|fold|shard|chunk|folder|dir|files|all)$/;
const SPLIT_QUALIFIER = /^(public|private|final|new|photos|pictures|pics|v)$/;
const AUXILIARY_WORD =
  /^(docs?|assets|static|figures?|figs|plots|screenshots?|samples?|examples?|demo|results?|outputs?|runs|readme|pred|predict|predictions?|inference|unlabell?ed)$/;
const SUBJECT_WORD =
  /^(patient|subject|participant|person|individual|user|writer|driver|product|sku|item|specimen|lesion|slide|study|case|video|clip|sequence|seq|session|scene|group)s?$/;
const DATE = /^(19|20)\d\d([-_.]?\d\d){0,2}$/;

/** A name's words in lower case, cut at punctuation, capitals and digits: "TrainSet_2" gives "train", "set", "2". */
export function wordsOf(name: string): string[] {
  const words = name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replace(/(hold|held)\W?out/, '$1out');
  return (words.match(/[\p{L}\p{M}]+|\d+/gu) ?? []).flatMap((word) => JOINED_SUFFIX.exec(word)?.slice(1) ?? word);
}

/** The split that a name mentions, as "seg_train" does, and its other words. Undefined if it mentions several. */
export function splitWithin(name: string): { readonly split: SplitName; readonly rest: readonly string[] } | undefined {
  const words = wordsOf(name);
  const splits = (Object.keys(SPLIT_WORDS) as SplitName[]).filter((split) =>
    words.some((word) => SPLIT_WORDS[split].test(word)),
  );
  if (splits.length !== 1) return undefined;
  return { split: splits[0], rest: words.filter((word) => !SPLIT_WORDS[splits[0]].test(word)) };
}

/** The split that the deepest name in a path mentions. */
export function splitInPath(path: string): SplitName | undefined {
  const splits = path.split('/').map((name) => splitWithin(name)?.split);
  return splits.findLast(Boolean);
}

/** The split that a whole name stands for, as "Test", "training_set" and "val2017" do, and "test_tube" does not. */
export function splitNamed(name: string): SplitName | undefined {
  const found = splitWithin(name);
  const isFiller = (word: string): boolean => isNumber(word) || STORAGE_WORD.test(word) || SPLIT_QUALIFIER.test(word);
  return found?.rest.every(isFiller) ? found.split : undefined;
}

/** Whether a name says only how files are stored, and nothing of what they show: "images", "JPEGImages", "part_2". */
export function isStorageName(name: string): boolean {
  const words = wordsOf(name).filter((word) => !isNumber(word));
  return words.length > 0 && words.every((word) => STORAGE_WORD.test(word));
}

/** Whether any word of a name is about storage, as in "HAM10000_images_part_1" and "flower-dataset". */
export function hasStorageWord(name: string): boolean {
  return wordsOf(name).some((word) => STORAGE_WORD.test(word));
}

/** Whether a folder's name suggests extras that come with a data set, and not labelled data: "docs", "seg_pred". */
export function isAuxiliaryName(name: string): boolean {
  return wordsOf(name).some((word) => AUXILIARY_WORD.test(word));
}

/** Whether a name mentions something that is photographed more than once: "patient_id", "video12". */
export function isSubjectName(name: string): boolean {
  return wordsOf(name).some((word) => SUBJECT_WORD.test(word.replace(/(?<=\w{3})id$/, '')));
}

/** Whether a name is that of a batch of files, as "batch_3", "patient12" and "2026-05" are. "7" may be a class. */
export function isBatchName(name: string): boolean {
  return DATE.test(name) || isStorageName(name) || (/\d/.test(name) && (isSubjectName(name) || hasStorageWord(name)));
}

function isNumber(word: string): boolean {
  return /^\d+$/.test(word);
}
