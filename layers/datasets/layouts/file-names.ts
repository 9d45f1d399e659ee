import { commandLine, quoted } from '../../wording.js';
import { isStorageName, splitNamed } from '../names.js';
import type { LabelOptions } from '../options.js';
import { nameOf } from '../paths.js';
import { captured } from '../subjects.js';
import { type Choice, ChoiceError } from '../way-out.js';
import { CERTAINTY, type FolderContents, type LayoutCandidate, type Readable } from './layout.js';

// As in "cat.12.jpg" and "great_dane_7.jpg"; "cat_x1y2.jpg"; "0012_cat.jpg".
const USUAL_PATTERNS: readonly string[] = [
  '^(\\D+?)[-_. (]*\\d+\\)?\\.\\w+$',
  '^([^-_. ]+)[-_. ]',
  '[-_. ]([^-_. ]+)\\.\\w+$',
];
const CAMERA_PREFIX = /^(dscn?|dscf|pxl|gopr|p|mg|photo|pic|frame|screenshot)$/i;
const MIN_SHARE_MATCHED = 0.9;
const MIN_PER_CLASS = 3;

/** Labels in the files' names or paths. A name may say anything, so without an option this only suggests a pattern. */
export function fileNames(contents: FolderContents): LayoutCandidate[] {
  const asked = detectPathLabels(contents.options);
  if (asked) return [asked];
  // One folder of any name, such as PetImages/, may hold files that are named for their classes.
  const names = new Set([...contents.tree.values()].map(({ name }) => name).filter((name) => !saysNothing(name)));
  const hasNoClasses = names.size <= (contents.options.knownLabels?.length ? 0 : 1);
  const suggestion = hasNoClasses && suggestPattern(contents);
  if (!suggestion) return [];
  const refusal = new ChoiceError(`${contents.data} has no class folders and no table of labels.`, [suggestion]);
  return [{ certainty: CERTAINTY.guess, refusal }];
}

/** What `--label-pattern` or `--class-level` asks for. */
export function detectPathLabels({ labelPattern: pattern, classLevel: level }: LabelOptions): Readable | undefined {
  const common = { layout: 'file-names', certainty: CERTAINTY.sure } as const;
  const describe = (...flag: string[]): string => `images with labels in their paths, by ${commandLine(flag)}`;
  if (pattern)
    return { ...common, labels: { from: 'pattern', pattern }, summary: describe('--label-pattern', pattern) };
  if (!level) return undefined;
  return { ...common, labels: { from: 'folder-level', level }, summary: describe('--class-level', String(level)) };
}

function saysNothing(folder: string): boolean {
  return folder === '' || isStorageName(folder) || splitNamed(folder) !== undefined;
}

/** The first of the usual patterns that sorts the names into plausible classes. */
export function suggestPattern({ data, images }: FolderContents): Choice | undefined {
  const names = images.filter(({ split }) => split !== 'test').map(({ key }) => nameOf(key));
  for (const labelPattern of USUAL_PATTERNS) {
    const expression = new RegExp(labelPattern);
    const found = names.flatMap((name) => captured(expression, name) ?? []);
    const labels = [...new Set(found)].sort();
    const areClasses = labels.length > 1 && !labels.every((label) => CAMERA_PREFIX.test(label) || saysNothing(label));
    if (areClasses && found.length >= Math.max(MIN_SHARE_MATCHED * names.length, MIN_PER_CLASS * labels.length))
      return { gives: `the classes in the files' names, ${quoted(labels)}`, data, options: { labelPattern } };
  }
  return undefined;
}
