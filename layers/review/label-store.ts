import { compareText } from '../collections.js';
import { type DecisionRequest, type FileProblem, STALE_STATUS } from '../contracts/review.js';
import { pinUnsureImage } from '../datasets/unsure-images.js';
import { HttpError } from '../http/http-error.js';
import { LABELS_FILE } from '../run/run.js';
import { counted } from '../wording.js';
import { csvLine } from '../writers/csv.js';
import { DecisionLog, type LogEntry, type LoggedImage, makeId } from './decision-log.js';
import { migrateManifest } from './former-manifest.js';
import { History } from './history.js';
import type { ImageFiles } from './image-files.js';
import type { Manifest, Sheet } from './manifest.js';
import { matchRows } from './matching.js';
import { deriveRow, type ListedRow, type ManifestRow } from './rows.js';
import { deriveId, SheetEdits } from './sheet-edits.js';
import { readImages } from './trained-run.js';

/** The images and labels of the user's own data, from which `train` makes the export again with no review open. */
export const IMAGES_FILE = 'review-images.csv';

type RowTest = (row: ManifestRow, id: number) => unknown;

/**
 * Every image of a review, with what the log says of it. An image's id is its index in `rows`. A change is in the log
 * before it takes effect here, unless the store `isReadOnly`.
 */
export class LabelStore {
  readonly history: History = new History();
  private readonly log: DecisionLog;
  private listed: ListedRow[] = [];
  private derived: ManifestRow[] = [];
  /** A run's own table may name an image on several rows. */
  private readonly idsByOrigin: Map<string, number[]> = new Map();
  private readonly idByKey: Map<string, number> = new Map();
  private readonly selections: Map<string, { readonly test: RowTest; readonly ids: Set<number> }> = new Map();
  private classes: readonly string[] = [];
  private sheetNotices: readonly string[] = [];
  /** How many entries of the log `labels.csv` has. */
  private exported?: number;
  private placedImages: number = 0;
  private areImagesSaved: boolean = false;

  constructor(
    readonly manifest: Manifest,
    private readonly files: Pick<ImageFiles, 'find' | 'problemOf'>,
    private readonly isReadOnly: boolean = false,
  ) {
    this.log = new DecisionLog(manifest.folder);
  }

  get rows(): readonly ManifestRow[] {
    return this.derived;
  }

  get notices(): string[] {
    return [...this.log.notices, ...this.sheetNotices];
  }

  /** Whether anything has been saved. */
  get exists(): boolean {
    return this.history.entries.size > 0 || this.manifest.exists;
  }

  get isExportBehind(): boolean {
    return this.exists && (this.exported !== this.history.entries.size || !this.manifest.exists);
  }

  idsOf(origin: string): readonly number[] {
    return this.idsByOrigin.get(origin)?.filter((id) => !this.listed[id].isGone) ?? [];
  }

  /** The ids of the rows that pass `test`. They are kept up to date under `name`, so that a key scans no rows. */
  select(name: string, test: RowTest): ReadonlySet<number> {
    const known = this.selections.get(name);
    if (known) return known.ids;
    const ids = new Set([...this.derived.keys()].filter((id) => test(this.derived[id], id)));
    this.selections.set(name, { test, ids });
    return ids;
  }

  /** Like `rows`, but the images that have gone keep their labels and decisions. */
  listEveryRow(): ManifestRow[] {
    return this.listed.map((row, id) => (row.isGone ? deriveRow(row, this.history) : this.derived[id]));
  }

  /** The classes in the order of their number keys, after any new ones have been put last. */
  listClasses(known: readonly string[] = []): readonly string[] {
    const earlier = [...this.classes, ...this.history.classes];
    // A run that was trained again on quite other classes starts afresh.
    const isOtherTask = known.length > 0 && !known.some((label) => earlier.includes(label));
    const used = [...this.history.usedLabels].sort(compareText);
    // Keys are given out in order, so a class that is a digit must come first to get that digit's key.
    const ordered = [...known.filter((label) => /^\d$/.test(label)), ...known];
    this.classes = [...new Set([...(isOtherTask ? ordered : []), ...earlier, ...ordered, ...used])];
    return this.classes;
  }

  /** Takes the images of the live version. An image keeps its id, which open pages hold. */
  startFrom(images: readonly ListedRow[]): Promise<void> {
    const matches = matchRows(images, this.listed, ['both', 'content', 'path']);
    const listed = this.listed.map((row): ListedRow => (row.original ? { ...row, isGone: true } : row));
    for (const [at, id] of matches.entries())
      listed[id ?? listed.length] = id === undefined ? images[at] : { ...images[at], key: listed[id].key };
    this.listed = [];
    this.derived = [];
    this.idsByOrigin.clear();
    this.selections.clear();
    this.areImagesSaved = false;
    for (const row of listed) this.append(row);
    return this.refresh();
  }

  /** Adds an image that is not in the run, and returns its id. */
  include(image: ListedRow): number {
    const known = this.idsOf(image.origin).at(0);
    if (known !== undefined) return known;
    const gone = this.idsByOrigin.get(image.origin)?.find((id) => this.listed[id].digest === image.digest);
    if (gone === undefined) return this.append(image);
    this.set(gone, { ...image, key: this.listed[gone].key });
    return gone;
  }

  /** Checks an image's file again, and records whether it is missing or changed. */
  async checkFile(id: number): Promise<FileProblem | undefined> {
    const problem = await this.files.problemOf(this.listed[id]);
    if (problem !== this.listed[id].problem) this.set(id, { ...this.listed[id], problem });
    return problem;
  }

  /** The image as the log lists it. */
  listImage(id: number): LoggedImage {
    const { origin, digest, isTest, group, original } = this.listed[id];
    let { key } = this.listed[id];
    if (key === undefined) {
      // Two processes give an image the same key.
      key = deriveId(origin, digest, original, this.idsByOrigin.get(origin)?.indexOf(id));
      while (this.idByKey.has(key)) key = deriveId(key);
      this.set(id, { ...this.listed[id], key });
    }
    return { key, origin, digest, isTest, group, original };
  }

  /** Takes in what other processes have added to the log, and what a person has edited in `labels.csv`. */
  async refresh(): Promise<void> {
    // In this order, the log is never older than the export.
    const sheet = await this.manifest.readIfChanged();
    await this.take(await this.log.readNew());
    if (sheet) await this.takeSheet(sheet);
  }

  /** Saves the decisions as one action, and returns its id. */
  async decide(requests: readonly DecisionRequest[]): Promise<string> {
    const decisions = requests.map(({ id, labels, way = 'chosen' }) => {
      const image = this.listImage(id);
      return { image, labels, way, replaces: this.history.listKept(image.key).map(({ action }) => action.id) };
    });
    const id = makeId();
    await this.record([{ type: 'decide', id, time: this.history.now(), decisions }]);
    return id;
  }

  /** Takes back an action, and returns its images' ids. */
  async undo(id: string): Promise<number[]> {
    const action = this.history.entries.get(id);
    if (action?.type !== 'decide' || !this.history.canUndo(action))
      throw new HttpError(STALE_STATUS, 'That has been changed since, perhaps in another tab, so nothing was undone.');
    await this.record([{ type: 'undo', id: makeId(), time: this.history.now(), action: id }]);
    return action.decisions.flatMap(({ image }) => this.idByKey.get(image.key) ?? []);
  }

  /** Adds the entries of another review that this one lacks, and returns how many of their decisions were new. */
  async merge(other: LabelStore): Promise<number> {
    const theirs = other.listed.filter(({ key }) => other.history.images.has(key ?? ''));
    const ids = new Map(theirs.map(({ key = '' }) => [key, this.idByKey.get(key)]));
    const unknown = theirs.filter(({ key = '' }) => ids.get(key) === undefined);
    const taken = new Set([...ids.values()].filter((id) => id !== undefined));
    for (const [at, id] of (await this.place(unknown, taken)).entries()) ids.set(unknown[at].key ?? '', id);
    const adopt = ({ key, isTest }: LoggedImage): LoggedImage => ({
      ...this.listImage(ids.get(key) as number),
      isTest,
    });
    const entries = [...other.history.entries.values()].flatMap((entry): LogEntry[] => {
      if (this.history.entries.has(entry.id) || entry.type === 'classes') return [];
      const from = entry.from ?? other.manifest.folder.location;
      if (entry.type === 'undo') return [{ ...entry, from }];
      if (entry.type === 'cell') return [{ ...entry, from, image: adopt(entry.image) }];
      return [{ ...entry, from, decisions: entry.decisions.map((each) => ({ ...each, image: adopt(each.image) })) }];
    });
    await this.record(entries);
    return entries.flatMap((entry) => (entry.type === 'decide' ? entry.decisions : [])).length;
  }

  /** Writes `labels.csv`, once it has taken in any edits there. */
  async export(): Promise<void> {
    await this.saveImages();
    const listRows = (): ManifestRow[] => this.derived.filter((row) => row.original ?? row.decision ?? row.cells);
    while (!(await this.manifest.write(listRows(), this.history.entries.size))) await this.refresh();
    this.exported = this.history.entries.size;
  }

  private async record(entries: readonly LogEntry[]): Promise<void> {
    if (entries.length === 0) return;
    if (this.isReadOnly) return this.take(entries);
    const added = entries.flatMap((entry) => (entry.type === 'decide' ? entry.decisions : []));
    for (const { image } of added) pinUnsureImage(image.origin);
    const names = [
      ...new Set([...this.classes, ...this.history.classes, ...added.flatMap(({ labels }) => labels ?? [])]),
    ];
    const isOrderNew = this.classes.length > 0 && names.join('\n') !== this.history.classes.join('\n');
    const order: LogEntry[] = isOrderNew ? [{ type: 'classes', id: makeId(), time: this.history.now(), names }] : [];
    await this.saveImages();
    await this.log.append([...order, ...entries]);
    await this.take(await this.log.readNew());
  }

  private async saveImages(): Promise<void> {
    if (this.areImagesSaved) return;
    const { manifest } = this;
    const lines = this.listed.map(({ origin, original, isTest, group, digest, isGone }) =>
      original && !isGone
        ? csvLine([origin, manifest.formatLabels(original), isTest ? 'test' : 'train', group, digest])
        : '',
    );
    const header = csvLine(['origin', manifest.labelColumn, 'split', 'group', 'digest']);
    await manifest.folder.write(IMAGES_FILE, header + lines.join(''));
    this.areImagesSaved = true;
  }

  private async take(entries: readonly LogEntry[]): Promise<void> {
    const keys = new Set(entries.flatMap((entry) => this.history.add(entry)));
    for (const id of [...keys].flatMap((key) => this.idByKey.get(key) ?? [])) this.set(id, this.listed[id]);
    // An earlier call may have failed before it had placed its images.
    if (this.history.images.size <= this.placedImages) return;
    const unplaced = [...this.history.images.values()].filter(({ image }) => !this.idByKey.has(image.key));
    const images = unplaced.map(({ image }) => image);
    const ids = images.length > 0 ? await this.place(images, new Set(this.idByKey.values())) : [];
    for (const [at, id] of ids.entries()) {
      const row = this.listed[id];
      const { key } = images[at];
      // A lost file on which nothing stands must not keep another file at its path from being offered.
      const isForgotten = row.problem && !row.original && this.history.listStanding(key).length === 0;
      this.set(id, { ...row, key, isGone: row.isGone || isForgotten });
    }
    this.placedImages = this.history.images.size;
  }

  private async takeSheet(sheet: Sheet): Promise<void> {
    const isFirst = this.history.entries.size === 0;
    const isMarked = sheet.rows.some(({ exported }) => exported);
    const isOwn = isMarked || sheet.isFormer || (await this.manifest.folder.stat(IMAGES_FILE));
    if (isFirst && !isOwn) throw this.manifest.refuse();
    const images = sheet.rows.map(({ image, exported }) => ({
      ...image,
      isGone: exported?.held('original', '') === false,
    }));
    const ids = await this.place(images, new Set());
    const rows = sheet.rows.map((row, at) => ({ ...row, id: ids[at] }));
    const { entries, notices } =
      isFirst && sheet.isFormer ? migrateManifest(this, rows, sheet) : new SheetEdits(this, rows, sheet);
    const size = this.history.entries.size;
    const isLatest = isMarked && sheet.rows.every(({ exported }) => exported?.number === size);
    const lacking = isLatest ? await this.countDroppedRows(new Set(ids)) : 0;
    if (lacking > 0)
      notices.push(
        `${LABELS_FILE} lacked ${counted(lacking, 'image')}, which it now has. To leave an image out, empty its label.`,
      );
    await this.record(entries);
    this.manifest.markTaken(sheet);
    const isWhole = sheet.rows[0]?.text('label') !== undefined && sheet.rows[0].text('split') !== undefined;
    this.exported = isLatest && isWhole && notices.length === 0 ? size : undefined;
    if (notices.length > 0) this.sheetNotices = notices;
  }

  /** An image that a training has added since the export was never in it. */
  private async countDroppedRows(shown: ReadonlySet<number>): Promise<number> {
    const lacking = this.derived.filter((row, id) => (row.original ?? row.decision) && !shown.has(id));
    const images = lacking.length > 0 ? await readImages(this.manifest.folder.locate(IMAGES_FILE)) : undefined;
    const exported = new Set(images?.map(({ digest }) => digest));
    return lacking.filter(({ decision, digest }) => decision ?? exported.has(digest)).length;
  }

  /** Finds each image's row, looking for its file if need be, or else adds one. No row in `taken` is given. */
  private async place(images: readonly ListedRow[], taken: Set<number>): Promise<number[]> {
    const ids = matchRows(images, this.listed, ['both', 'content'], taken);
    const lost = images.filter((_, at) => ids[at] === undefined);
    const found = lost.length > 0 ? await this.files.find(lost, this.manifest.location) : [];
    const moved = lost.map((image, at) => ({ ...image, ...found[at], key: undefined }));
    const later = matchRows(moved, this.listed, ['both', 'content', 'path'], taken).map(
      (id, at) => id ?? this.append({ ...moved[at], isGone: moved[at].isGone || moved[at].original !== undefined }),
    );
    later.reverse();
    return ids.map((id) => id ?? (later.pop() as number));
  }

  private append(row: ListedRow): number {
    const id = this.listed.length;
    this.idsByOrigin.set(row.origin, [...(this.idsByOrigin.get(row.origin) ?? []), id]);
    this.set(id, row);
    return id;
  }

  private set(id: number, row: ListedRow): void {
    const { origin, digest, key, isGone } = row;
    this.listed[id] = row;
    this.derived[id] = isGone ? { origin, digest, key, isGone, isTest: false } : deriveRow(row, this.history);
    if (key !== undefined) this.idByKey.set(key, id);
    for (const { test, ids } of this.selections.values())
      if (test(this.derived[id], id)) ids.add(id);
      else ids.delete(id);
  }
}
