import { posix } from 'node:path';
import { compareText, groupBy } from '../../collections.js';
import type { ListedFile } from '../dataset.js';
import { hasImageExtension } from '../file-names.js';
import { hasStorageWord, isStorageName, splitInPath, splitWithin } from '../names.js';
import { foldersOf, nameOf, stemOf } from '../paths.js';
import type { SplitName } from '../reading.js';
import { withoutDecimals } from '../spellings.js';
import { previewOf, type Table } from '../tables/table.js';
import { ChoiceError } from '../way-out.js';
import type { ManifestEntry } from './entries.js';
import { isForeign, withLowerCaseExtension } from './path-index.js';

/** A file whose path ends as an entry's does. */
interface Match {
  readonly file: ListedFile;
  /** The folders that the file's path has before the shared ending. */
  readonly base: string;
  /** The folders that the entry's path has before the shared ending, as when it was written on another machine. */
  readonly dropped: string;
}

/** Where a table is among the images. */
export interface TablePlace {
  readonly location: string;
  /** The key of its folder. */
  readonly folder: string;
  /** The split that its file name implies. */
  readonly split?: SplitName;
}

// The share of a column's first values that must name images. It is higher for numbers, which match by chance.
const MIN_SHARE_FOUND = { numbers: 0.5, text: 0.02 } as const;
// A second folder with this share of the best folder's matches makes the table ambiguous.
const RIVAL_SHARE = 0.9;
// Label Studio puts this before the name of each file that is uploaded to it.
const UPLOAD_PREFIX = /^[0-9a-f]{8}-/;

/** Finds the images that a table names by a bare name, an id, or a path from somewhere else. */
export class ImageIndex {
  private readonly byName: Map<string, ListedFile[]>;
  /** Made when it is first needed. */
  private byLooseName?: Map<string, ListedFile[]>;
  private readonly byKey: Map<string, ListedFile>;

  constructor(
    private readonly root: string,
    images: readonly ListedFile[],
    /** These are found only by their exact paths. */
    masks: readonly ListedFile[],
  ) {
    // An id matches the largest file first: of x.tif and x.png, the smaller may be a mask.
    const named = images.filter(({ key }) => hasImageExtension(key)).sort((a, b) => b.size - a.size);
    const nameIn = ({ key }: ListedFile): string => withLowerCaseExtension(nameOf(key).normalize());
    this.byName = new Map([...groupBy(named, (file) => stemOf(nameIn(file))), ...groupBy(images, nameIn)]);
    this.byKey = new Map([...images, ...masks].map((file) => [file.key.normalize(), file]));
  }

  /** The one of `columns` that names the most images, if any names enough. */
  columnOf(table: Table, columns: readonly string[]): string | undefined {
    const shares = columns.map((column) => {
      const texts = previewOf(table, column);
      const isNumbers = texts.every((text) => /^\d+$/.test(withoutDecimals(text)));
      const namesImage = (text: string): boolean =>
        this.filesNamed(nameOf(plain(text))).some(({ key }) => !isNumbers || isWhereDataAreKept(key));
      const hits = texts.filter(namesImage);
      // A line of prose may start with an image's name.
      const share = hits.length > 1 || hits.some(hasImageExtension) ? hits.length / texts.length : 0;
      return share >= MIN_SHARE_FOUND[isNumbers ? 'numbers' : 'text'] ? share : 0;
    });
    const best = Math.max(0, ...shares);
    return best > 0 ? columns[shares.indexOf(best)] : undefined;
  }

  /** Each entry's file. Refuses entries that fit two folders equally well. */
  resolve(entries: readonly ManifestEntry[], table: TablePlace): (ListedFile | undefined)[] {
    const exact = entries.map(({ path }) => this.byKey.get(posix.join(table.folder, plain(path)).normalize()));
    // If most paths do not lead to a file from the table's folder, another folder may have them all.
    const areBeside = exact.filter(Boolean).length >= entries.length / 2;
    const matches = entries.map((entry, at) =>
      areBeside && exact[at]
        ? [{ file: exact[at], base: table.folder, dropped: '' }]
        : narrowed(this.matchesOf(plain(entry.path)), entry),
    );
    const bases = this.chooseBases(matches, table);
    const chosen = matches.map((some) => some.find(({ base }) => bases.has(base)));
    // A missing "cats/7.jpg" must not become "dogs/7.jpg".
    const [mainBase] = bases;
    const usualDropped = chosen.find((match) => match?.base === mainBase)?.dropped;
    return chosen.map((match) =>
      match && (match.base === mainBase || match.dropped === usualDropped) ? match.file : undefined,
    );
  }

  private filesNamed(written: string): readonly ListedFile[] {
    const name = this.byName.has(written) ? written : withLowerCaseExtension(withoutDecimals(written));
    const exact = this.byName.get(name);
    // A missing 7.jpg is not 007.png.
    if (exact || /^\d+\./.test(name)) return exact ?? [];
    this.byLooseName ??= groupBy(new Set([...this.byName.values()].flat()), ({ key }) =>
      looseNameOf(withLowerCaseExtension(nameOf(key).normalize())),
    );
    const loose = this.byLooseName.get(looseNameOf(name));
    return loose ?? (UPLOAD_PREFIX.test(name) ? this.filesNamed(name.replace(UPLOAD_PREFIX, '')) : []);
  }

  private matchesOf(path: string): Match[] {
    const wanted = path.split('/');
    const all = this.filesNamed(nameOf(path)).map((file) => {
      const names = file.key.normalize().split('/');
      let shared = 1;
      while (shared < Math.min(names.length, wanted.length) && names.at(-1 - shared) === wanted.at(-1 - shared))
        shared++;
      return { file, shared, base: names.slice(0, -shared).join('/'), dropped: wanted.slice(0, -shared).join('/') };
    });
    const most = all.reduce((best, { shared }) => Math.max(best, shared), 0);
    // "test/1.jpg" must not match "train/1.jpg". Differing folders are allowed only if a folder matches too, if the
    // path is from another machine, or if it is in a folder such as img/, which may have been renamed.
    const mayDiffer = most > 1 || isForeign(path) || (wanted.length === 2 && isStorageName(wanted[0]));
    return all.filter(({ shared, base, dropped }) => shared === most && (mayDiffer || base === '' || dropped === ''));
  }

  /** The folders that hold the table's images: the best match, and then any that match only rows not yet matched. */
  private chooseBases(matches: readonly (readonly Match[])[], table: TablePlace): Set<string> {
    const rows = new Map<string, number[]>();
    for (const [row, some] of matches.entries())
      for (const base of new Set(some.map((match) => match.base))) {
        if (!rows.has(base)) rows.set(base, []);
        rows.get(base)?.push(row);
      }
    const most = [...rows.values()].reduce((best, { length }) => Math.max(best, length), 0);
    const isExpected = (base: string): boolean =>
      base === table.folder || splitInPath(base) === (table.split ?? 'train');
    const ranked = [...rows]
      .map(([base, found]) => ({ base, found, isFavoured: isExpected(base) && found.length > most / 2 }))
      .sort(
        (a, b) =>
          Number(b.isFavoured) - Number(a.isFavoured) || b.found.length - a.found.length || compareText(a.base, b.base),
      );
    const bases = new Set<string>();
    const claimed = new Set<number>();
    for (const { base, found, isFavoured } of ranked) {
      if (!found.some((row) => claimed.has(row))) {
        bases.add(base);
        for (const row of found) claimed.add(row);
      } else if (isFavoured === ranked[0].isFavoured && found.length >= RIVAL_SHARE * ranked[0].found.length) {
        throw this.twoFolders(table, [ranked[0].base, base]);
      }
    }
    return bases;
  }

  private twoFolders({ location }: TablePlace, bases: readonly string[]): ChoiceError {
    const choices = bases.map((base) => ({
      gives: `those in ${base || '.'}/`,
      data: location,
      options: { images: `${this.root}/${base}` },
    }));
    return new ChoiceError(`The names in ${location} fit the images of more than one folder.`, choices);
  }
}

// A numeric id must match near the top: some folder far below a table of numbers is bound to have a 1.jpg.
function isWhereDataAreKept(key: string): boolean {
  const folders = foldersOf(key);
  return folders.filter((name) => !hasStorageWord(name) && !splitWithin(name)).length <= 1;
}

/** A key that is equal for the id 1 and 001.bmp, and for a name before and after Label Studio makes it URL-safe. */
function looseNameOf(name: string): string {
  const [, number] = /^0*(\d+)(\.[a-z]+)?$/i.exec(name) ?? [];
  return number ?? name.replaceAll(' ', '_').replace(/[^\p{L}\p{N}_.-]/gu, '');
}

function plain(path: string): string {
  return path
    .trim()
    .normalize()
    .replaceAll('\\', '/')
    .replace(/^(\.\.?\/)+/, '');
}

/** Among files with the same name, prefers those in a folder named for the row's own label and split. */
function narrowed(matches: readonly Match[], { rawLabels, split }: ManifestEntry): readonly Match[] {
  const keep = (some: readonly Match[], fits: (base: string) => boolean): readonly Match[] => {
    const fitting = some.length > 1 ? some.filter(({ base }) => fits(base)) : some;
    return fitting.length > 0 ? fitting : some;
  };
  const ofLabel = keep(matches, (base) => base.split('/').some((name) => rawLabels?.names.includes(name)));
  return keep(ofLabel, (base) => split !== undefined && splitInPath(base) === split);
}
