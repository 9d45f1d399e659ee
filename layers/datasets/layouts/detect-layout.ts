import { InputError } from '../../errors.js';
import { listed } from '../../wording.js';
import { noSuchColumn } from '../filters.js';
import { noImagesAmong } from '../other-formats.js';
import { ChoiceError } from '../way-out.js';
import { annotations } from './annotations.js';
import { classFolders, listFolderKeys } from './class-folders.js';
import { fileNames, suggestPattern } from './file-names.js';
import { isNamedLikeArchive } from './folder-contents.js';
import { type FoundTables, findTables } from './inner-tables.js';
import { labelTables } from './label-tables.js';
import { type FolderContents, findSidecars, type LayoutCandidate, type Readable } from './layout.js';
import { parquetShards } from './parquet-shards.js';
import { sidecars } from './sidecars.js';

/** Returns each plausible way to read the folder in one layout, or nothing if the layout does not fit. */
type LayoutDetector = (contents: FolderContents, tables: FoundTables) => LayoutCandidate[] | Promise<LayoutCandidate[]>;

/** Of two candidates with the same certainty, the one from the earlier detector is taken. */
const LAYOUTS: readonly LayoutDetector[] = [parquetShards, sidecars, annotations, labelTables, fileNames, classFolders];

const MAX_CHOICES_SHOWN = 6;

export interface DetectedLayout extends Readable {
  /** All the tables that were opened, used or not. */
  readonly found: FoundTables;
}

/** Runs every layout detector on a folder, and gives the most certain candidate. */
export async function detectLayout(contents: FolderContents): Promise<DetectedLayout> {
  const found = await findTables(contents);
  const candidates: LayoutCandidate[] = [];
  for (const detect of LAYOUTS) candidates.push(...(await detect(contents, found)));
  const [best, ...others] = candidates.sort((a, b) => b.certainty - a.certainty);
  if (!best) throw noLabels(contents);
  const tied = candidates.flatMap(({ certainty, choice }) => (certainty === best.certainty && choice) || []);
  if (best.choice && tied.length > 1) {
    const problem = `${contents.data} can be read in more than one way, and Graft will not guess.`;
    throw new ChoiceError(problem, tied.slice(-MAX_CHOICES_SHOWN));
  }
  if (best.refusal) throw best.refusal;
  const warnings = others.flatMap(({ warning }) => warning ?? []);
  const findings = warnings.map((message) => ({ kind: 'unused' as const, message, origins: [] }));
  return { ...best, found, findings: [...(best.findings ?? []), ...findings] };
}

function noLabels(contents: FolderContents): InputError {
  const { data, images, others, options } = contents;
  if (images.length === 0) return noImagesAmong(data, others);
  if (options.labelColumn !== undefined)
    return noSuchColumn(data, options.labelColumn, '--label-column', listFolderKeys(images));
  const [sidecar] = findSidecars(contents);
  const unread = sidecar ? ` Graft cannot read labels from the files beside the images, such as ${sidecar.key}.` : '';
  const problem = `${data} has no images with a class: no folder or table gives a label to ${images[0].key} and the rest.${unread}`;
  const suggestion = suggestPattern(contents);
  if (suggestion) return new ChoiceError(problem, [suggestion]);
  const archives = others.map(({ key }) => key).filter(isNamedLikeArchive);
  const fix =
    archives.length > 0
      ? `If the data are in ${listed(archives)}, name that file.`
      : 'Put each class in its own folder, or give --label-pattern.';
  return new InputError(`${problem} ${fix}`);
}
