import { InputError } from '../../errors.js';
import { counted, listed, quoted } from '../../wording.js';
import { hasNumberedClasses, withClassNames } from '../class-names.js';
import type { Dataset, Finding, ListedFile } from '../dataset.js';
import { commandWith, findingsAbout } from '../dataset.js';
import { noSuchColumn } from '../filters.js';
import { labelsOf } from '../label-sets.js';
import { noImagesAmong } from '../other-formats.js';
import { annotations } from './annotations.js';
import { classFolders } from './class-folders.js';
import { fileNames, suggestionFor } from './file-names.js';
import { isNamedLikeArchive } from './folder-contents.js';
import type { FoundTables } from './inner-tables.js';
import { findTables } from './inner-tables.js';
import { labelTables } from './label-tables.js';
import type { FolderContents, LayoutCandidate } from './layout.js';
import { parquetShards } from './parquet-shards.js';
import { sidecars } from './sidecars.js';
import { unusedFiles } from './unused-files.js';

/** Returns each plausible way to read the folder in one layout, or nothing if the layout does not fit. */
type LayoutDetector = (contents: FolderContents, tables: FoundTables) => LayoutCandidate[] | Promise<LayoutCandidate[]>;

/** Of two candidates with the same certainty, the one from the earlier detector is taken. */
const LAYOUTS: readonly LayoutDetector[] = [parquetShards, sidecars, annotations, labelTables, fileNames, classFolders];

const MAX_CHOICES_SHOWN = 6;

/** The layout is unclear, and the top folders are one possible source of labels. */
export class AmbiguousFoldersError extends InputError {}

/** Runs every layout detector on a folder, and reads it by the most certain candidate. */
export async function readFolder(contents: FolderContents): Promise<Dataset<ListedFile>> {
  const innerTables = await findTables(contents);
  const candidates: LayoutCandidate[] = [];
  for (const detect of LAYOUTS) candidates.push(...(await detect(contents, innerTables)));
  const [best, ...others] = candidates.sort((a, b) => b.certainty - a.certainty);
  if (!best) throw noLabels(contents);
  const tied = candidates.filter(({ certainty, choice }) => certainty === best.certainty && choice !== undefined);
  if (best.choice && tied.length > 1) throw ambiguousLayout(contents, tied);

  const { files, findings, tables, summary } = best.read();
  const [column] = Object.keys(contents.selection.where ?? {});
  if (column !== undefined && files.length === contents.images.length && best.layout === 'class-folders')
    throw noSuchColumn(contents.data, column, '--where', []);
  requireSeveralClasses(contents, files);
  const warnings = others.flatMap(({ warning }): Finding | [] =>
    warning ? { kind: 'unused', message: warning, origins: [] } : [],
  );
  const reading = { layout: best.layout, summary: `Read ${contents.data} as ${summary}.` };
  const read = { files, tables, reading, skipped: [], findings, otherFiles: 0 };
  const mayBeNamed = best.layout !== 'file-names' && hasNumberedClasses(files, contents.knownLabels);
  const named = mayBeNamed
    ? await withClassNames(read, contents.others, contents.knownLabels, contents.selection.encoding)
    : read;
  const unused = await unusedFiles(contents, innerTables, named.tables ?? []);
  return {
    ...named,
    findings: [...findings, ...warnings, ...unused, ...maskFindings(contents)],
    otherFiles: best.layout === 'class-folders' ? contents.others.length - (named.tables?.length ?? 0) : 0,
  };
}

function ambiguousLayout({ data, selection }: FolderContents, tied: readonly LayoutCandidate[]): InputError {
  const lines = tied
    .slice(-MAX_CHOICES_SHOWN)
    .flatMap(({ choice }) => (choice ? [`For ${choice.gives}:`, `  ${commandWith(selection, choice.command)}`] : []));
  const message = [`${data} can be read in more than one way, and Graft will not guess.`, ...lines].join('\n');
  const offersTopFolders = tied.some(({ choice }) => choice?.command.slice(1).join(' ') === '--class-level 1');
  return offersTopFolders ? new AmbiguousFoldersError(message) : new InputError(message);
}

function noLabels(contents: FolderContents): InputError {
  const { data, images, selection } = contents;
  if (images.length === 0) return noImagesAmong(data, contents.others);
  if (selection.labelColumn !== undefined) {
    const columns = new Set(images.flatMap((file) => Object.keys(file.columns ?? {})));
    return noSuchColumn(data, selection.labelColumn, '--label-column', [...columns]);
  }
  const archives = contents.others.map(({ key }) => key).filter(isNamedLikeArchive);
  const fix =
    suggestionFor(contents) ??
    (archives.length > 0 ? `If the data are in ${listed(archives)}, name that file.` : undefined) ??
    'Put each class in its own folder, add a labels.csv with the columns path and label, or give --label-pattern.';
  return new InputError(
    `${data} has no images with a class: no folder or table gives a label to ${images[0].key} and the rest. ${fix}`,
  );
}

// One folder of any name, such as PetImages/, may hold files that are named for their classes.
function requireSeveralClasses(contents: FolderContents, files: readonly ListedFile[]): void {
  const labels = [...new Set(files.flatMap(labelsOf))];
  const suggestion = labels.length === 1 && contents.knownLabels.length === 0 && suggestionFor(contents);
  if (suggestion) throw new AmbiguousFoldersError(`${contents.data} has one class, ${quoted(labels)}. ${suggestion}`);
}

function maskFindings({ masks }: FolderContents): Finding[] {
  return findingsAbout(masks, 'unused', `Left out ${counted(masks.length, 'mask')}, such as ${masks[0]?.key}.`);
}
