import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { compareText } from '../collections.js';
import type { SkippedFile } from '../datasets/dataset.js';
import { globOf } from '../datasets/globs.js';
import { withImageAt } from '../datasets/image-file.js';
import { UNSURE_FOLDER } from '../datasets/names.js';
import { InputError } from '../errors.js';
import { describeNonImage, formatOf } from '../images/formats.js';
import { archiveOf } from '../storage/archive-store.js';
import { digestOf } from '../storage/digest.js';
import { absoluteLocation, isS3 } from '../storage/locations.js';
import { FileError } from '../storage/store.js';
import { obstacleToWriting } from '../storage/trial-write.js';
import { counted, grouped, listed } from '../wording.js';
import { copyInto, type NamedImage } from './copy-image.js';
import { isInside, requireOutside } from './destination.js';
import { foldedName, imageNameOf, safeName, withHash } from './safe-names.js';
import { type SortedFile, SortedFiles } from './sorted-files.js';

export interface SortItem {
  readonly origin: string;
  /** The image goes into the folder of each. With none, it goes into the folder for unsure predictions. */
  readonly labels: readonly string[];
}

export interface SortOptions {
  /** The flag that named the folder, for messages. */
  readonly option: string;
  /** Where the images are read from. The folder may neither lie in one of these nor hold one. */
  readonly sources: readonly string[];
  /** Leaves out an image whose bytes this sorter has already put in the same folder. @default false */
  readonly withoutCopies?: boolean;
}

export interface SortSummary {
  readonly folder: string;
  /** How many images belong in each subfolder. The one for unsure predictions has no `label`. */
  readonly subfolders: readonly { readonly name: string; readonly label?: string; readonly images: number }[];
  /** New files. */
  readonly written: number;
  /** Files that were not written, since they were there with the same name and bytes. */
  readonly alreadyThere: number;
  /** Files that `withoutCopies` left out. */
  readonly copiesLeftOut: number;
  /** Graft's earlier copies that were removed, since their image now has another label. */
  readonly removed: number;
  /** Images that were not copied, since someone else had put them in another class's folder. */
  readonly sortedByHand: number;
  readonly unreadable: readonly SkippedFile[];
}

interface Subfolder {
  readonly name: string;
  readonly label?: string;
  readonly digests: Set<string>;
  images: number;
}

const MAX_SUBFOLDERS_SHOWN = 12;

/**
 * Copies images into a subfolder for each label, and removes its own earlier copies of them from other subfolders. It
 * touches no other file.
 */
export async function sortInto(
  folder: string,
  items: Iterable<SortItem> | AsyncIterable<SortItem>,
  options: SortOptions,
): Promise<SortSummary> {
  const sorter = new Sorter(folder, options);
  for await (const item of items) await sorter.add(item);
  await sorter.removeOutdated();
  return sorter.summary();
}

/**
 * Does what `sortInto` does, for images that come one at a time. The constructor checks the folder, and writes nothing.
 */
export class Sorter {
  private readonly folder: string;
  private readonly subfolders: Map<string | undefined, Subfolder> = new Map();
  private readonly counts = { written: 0, alreadyThere: 0, copiesLeftOut: 0, removed: 0, sortedByHand: 0 };
  private files?: SortedFiles;
  /** Graft's earlier copies, by key, of images that have since been placed in other subfolders. */
  private readonly outdated: Map<string, SortedFile> = new Map();
  /** The keys placed since the last removal. Two files with the same bytes may have been given different labels. */
  private readonly placed: Set<string> = new Set();
  private readonly unreadable: SkippedFile[] = [];

  constructor(
    folder: string,
    private readonly options: SortOptions,
  ) {
    requireSortFolder(folder, options);
    this.folder = absoluteLocation(folder);
  }

  /** Wait for each call before the next. */
  async add({ origin, labels }: SortItem): Promise<void> {
    // A manifest may name images anywhere.
    requireNotHeld(this.folder, origin, this.options.option);
    try {
      await withImageAt(origin, async (bytes) => {
        const format = formatOf(bytes);
        if (!format) throw new FileError(origin, describeNonImage(bytes));
        await this.sort({ origin, bytes, ...imageNameOf(origin, format) }, labels);
      });
    } catch (error) {
      if (error instanceof FileError) return void this.unreadable.push({ origin, reason: error.reason });
      const { code, syscall } = error as NodeJS.ErrnoException;
      if (!syscall || !/^(EACCES|EPERM|EROFS|ENOSPC|EDQUOT|ENAMETOOLONG)$/.test(code ?? '')) throw error;
      throw new InputError(
        `Cannot copy ${origin} into ${this.folder} (${code}). Check its permissions and free space, or choose another ${this.options.option}.`,
      );
    }
  }

  /** Removes the copies that the images added so far have left behind under their old labels. */
  async removeOutdated(): Promise<void> {
    for (const [key, copy] of this.outdated) {
      if (this.placed.has(key)) continue;
      await this.files?.remove(copy);
      this.counts.removed++;
    }
    this.outdated.clear();
    this.placed.clear();
  }

  summary(): SortSummary {
    const subfolders = [...this.subfolders.values()]
      .map(({ name, label, images }) => ({ name, label, images }))
      .sort((a, b) => compareText(a.name, b.name));
    return { folder: this.folder, subfolders, ...this.counts, unreadable: [...this.unreadable] };
  }

  private async sort(image: NamedImage, labels: readonly string[]): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    this.files ??= await SortedFiles.open(this.folder);
    const wanted = labels.length > 0 ? [...new Set(labels)] : [undefined];
    const names = wanted.map((label) => this.subfolders.get(label)?.name ?? this.nameFor(label));
    const elsewhere = (await this.files.find(image.bytes)).filter(({ subfolder }) => !names.includes(subfolder));
    // A person's choice of class outranks the model's.
    if (elsewhere.some(({ isOwn, subfolder }) => !isOwn && subfolder !== UNSURE_FOLDER))
      return void this.counts.sortedByHand++;
    for (const label of wanted) await this.place(image, label, this.files);
    for (const copy of elsewhere) if (copy.isOwn) this.outdated.set(copy.key, copy);
  }

  private async place(image: NamedImage, label: string | undefined, files: SortedFiles): Promise<void> {
    const subfolder = this.subfolderFor(label);
    if (this.options.withoutCopies) {
      const digest = digestOf(image.bytes);
      if (subfolder.digests.has(digest)) return void this.counts.copiesLeftOut++;
      subfolder.digests.add(digest);
    }
    const { name, isNew } = await copyInto(join(this.folder, subfolder.name), image);
    const key = `${subfolder.name}/${name}`;
    if (isNew) await files.record(key, image.bytes);
    this.placed.add(key);
    this.counts[isNew ? 'written' : 'alreadyThere']++;
    subfolder.images++;
  }

  // It looks at the disk for every image, since people empty and remove these folders during a watch.
  private subfolderFor(label: string | undefined): Subfolder {
    const subfolder = this.subfolders.get(label) ?? { name: this.nameFor(label), label, digests: new Set(), images: 0 };
    const path = join(this.folder, subfolder.name);
    const existing = lstatSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isDirectory())
      throw new InputError(
        `${path} is ${existing.isSymbolicLink() ? 'a link' : 'a file'}, where Graft needs a folder of that name. Move it, or choose another ${this.options.option}.`,
      );
    mkdirSync(path, { recursive: true });
    this.subfolders.set(label, subfolder);
    return subfolder;
  }

  // Of "Cat" and "cat", the first to get a folder keeps the plain name, in later runs too.
  private nameFor(label: string | undefined): string {
    if (label === undefined) return UNSURE_FOLDER;
    const present = readdirSync(this.folder);
    const isTaken =
      foldedName(label) === UNSURE_FOLDER ||
      (!present.includes(label) && present.some((name) => foldedName(name) === foldedName(label)));
    return safeName(label) === label && !isTaken ? label : withHash(safeName(label), label);
  }
}

/** What was done, in a few sentences. It does not mention the unreadable files. */
export function describeSorting(summary: SortSummary): string {
  const { folder, subfolders, written, alreadyThere, copiesLeftOut, removed, sortedByHand } = summary;
  const sizes = subfolders
    .toSorted((a, b) => Number(b.label === undefined) - Number(a.label === undefined) || b.images - a.images)
    .map(({ name, images }) => `${name} (${grouped(images)})`);
  const renamed = subfolders.flatMap(({ name, label = name }) => (label === name ? [] : `"${label}" is in ${name}`));
  return [
    `Copied ${counted(written, 'file')} into ${folder}.`,
    alreadyThere > 0 && `${counted(alreadyThere, 'file was', 'files were')} there already.`,
    removed > 0 && `Removed ${counted(removed, 'earlier copy', 'earlier copies')} whose label has changed.`,
    sortedByHand > 0 && `Left out ${counted(sortedByHand, 'image')} that you already have in another class's folder.`,
    copiesLeftOut > 0 && `Left out ${counted(copiesLeftOut, 'exact copy', 'exact copies')}.`,
    sizes.length > 0 && `Folders: ${listed(sizes, MAX_SUBFOLDERS_SHOWN)}.`,
    renamed.length > 0 && `Not every label can be a folder's name: ${listed(renamed)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function requireSortFolder(folder: string, { option, sources }: SortOptions): void {
  if (typeof folder !== 'string' || folder === '' || isS3(folder) || archiveOf(folder))
    throw new InputError(`${option} is ${JSON.stringify(folder)}. It must be a folder on this machine.`);
  requireOutside(folder, option, sources);
  for (const source of sources) {
    requireNotHeld(folder, source, option);
    if (mayMatchIn(source, folder))
      throw new InputError(
        `${option} ${folder} is among the folders that ${source} reads. Choose a place outside them.`,
      );
  }
  const obstacle = obstacleToWriting(join(absoluteLocation(folder), randomUUID()));
  if (obstacle) throw new InputError(`Cannot write ${folder}: ${obstacle}. Choose another place with ${option}.`);
}

function requireNotHeld(folder: string, source: string, option: string): void {
  if (isInside(source, folder))
    throw new InputError(
      `${option} ${folder} holds ${source}, and Graft never writes among your images. Choose a folder of its own.`,
    );
}

function mayMatchIn(source: string, folder: string): boolean {
  const glob = globOf(source);
  if (!glob || !isInside(folder, glob.base)) return false;
  const names = relative(glob.base, absoluteLocation(folder)).split(sep);
  return names[0] === '' || names.every((_, at) => glob.mayHold(names.slice(0, at + 1).join('/')));
}
