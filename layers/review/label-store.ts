import { basename } from 'node:path';
import { groupBy } from '../collections.js';
import type { DecisionRequest, FileProblem } from '../contracts/review.js';
import { isSameSet } from '../run/label-table.js';
import type { ImageFiles } from './image-files.js';
import { type Decision, kindOf, type Manifest, type ManifestRow } from './manifest.js';

/** New decisions by image id. Undefined removes an image's decision. */
type Decisions = ReadonlyMap<number, Decision | undefined>;

/**
 * Every image of a review with its decision. An image's id is its index in `rows`. A change is written to the manifest
 * before it takes effect here.
 */
export class LabelStore {
  private entries: ManifestRow[] = [];
  /** The ids by origin. A run's own table may name an image on several rows. */
  private readonly ids: Map<string, number[]> = new Map();
  /** How many test images got their decision while an earlier version of the run had them in training. */
  decidedInTraining: number = 0;

  constructor(
    readonly manifest: Manifest,
    private readonly files: ImageFiles,
  ) {}

  get rows(): readonly ManifestRow[] {
    return this.entries;
  }

  /** The number of the action that an undo would take back. 0 when there is none. */
  get lastStep(): number {
    return this.entries.reduce((last, { decision }) => Math.max(last, decision?.step ?? 0), 0);
  }

  idsOf(origin: string): readonly number[] {
    return this.ids.get(origin) ?? [];
  }

  /** Takes the images of the live version, and keeps the decisions. An image keeps its id, which open pages hold. */
  startFrom(images: readonly ManifestRow[]): Promise<void> {
    const matches = this.matched(images);
    const entries: ManifestRow[] = this.entries.map((row) => ({ ...row, original: undefined }));
    for (const [image, id] of matches) {
      const { decision, userCells } = id === undefined ? image : entries[id];
      entries[id ?? entries.length] = { ...image, decision, userCells };
    }
    this.entries = [];
    this.ids.clear();
    for (const row of entries) this.append(row);
    this.manifest.forget();
    return this.refresh();
  }

  /** Adds an image that is not in the run, and returns its id. It reaches the manifest once it has a decision. */
  include(image: Pick<ManifestRow, 'origin' | 'group' | 'digest' | 'isTest'>): number {
    return this.idsOf(image.origin).at(0) ?? this.append(image);
  }

  /** Checks an image's file again, and records whether it is missing or changed. */
  async checkFile(id: number): Promise<FileProblem | undefined> {
    const problem = await this.files.problemOf(this.entries[id]);
    if (problem !== this.entries[id].problem) this.entries[id] = { ...this.entries[id], problem };
    return problem;
  }

  /** Reads the manifest again if something else has written it: an earlier review, another one, or a spreadsheet. */
  refresh(): Promise<void> {
    return this.manifest.readIfChanged(async (listed) => {
      const found = await this.files.find(listed, this.manifest.location);
      this.merge(listed.map((row, at) => ({ ...row, ...found[at] })).filter((row) => row.decision ?? row.userCells));
    });
  }

  /** The ids of the decided images, the latest first. */
  decidedIds(): number[] {
    const stepOf = (id: number): number => this.entries[id].decision?.step ?? -1;
    return [...this.entries.keys()].filter((id) => stepOf(id) >= 0).sort((a, b) => stepOf(b) - stepOf(a));
  }

  decide(requests: readonly DecisionRequest[]): Promise<void> {
    const step = this.lastStep + 1;
    const decisionOf = ({ id, labels }: DecisionRequest): Decision => {
      const { original, decision: earlier } = this.entries[id];
      const kind = kindOf(labels ?? undefined, original ?? earlier?.labels);
      return { kind, labels: labels ?? undefined, step, earlier };
    };
    return this.save(new Map(requests.map((request) => [request.id, decisionOf(request)])));
  }

  /** Takes back the last action, and returns its images' ids. Labels typed in a spreadsheet cannot be undone. */
  async undo(): Promise<number[]> {
    const { lastStep } = this;
    if (lastStep === 0) return [];
    const ids = [...this.entries.keys()].filter((id) => this.entries[id].decision?.step === lastStep);
    await this.save(new Map(ids.map((id) => [id, this.entries[id].decision?.earlier])));
    return ids;
  }

  async save(changes: Decisions = new Map()): Promise<void> {
    const entries = this.entries.slice();
    for (const [id, decision] of changes) entries[id] = { ...entries[id], decision };
    await this.manifest.write(entries.filter((row) => row.original ?? row.decision ?? row.userCells));
    this.entries = entries;
  }

  private merge(saved: readonly ManifestRow[]): void {
    this.entries = this.entries.map((row) => ({ ...row, decision: undefined, userCells: undefined }));
    this.decidedInTraining = 0;
    for (const [row, match] of this.matched(saved)) {
      const id = match ?? this.append({ ...row, original: undefined });
      const known = this.entries[id];
      const { decision, userCells } = row;
      if (decision && known.isTest && !row.isTest) this.decidedInTraining++;
      // A decided image that the live version lacks keeps the label that an undo goes back to.
      const original = known.original ?? (decision && row.original);
      const kind = original && kindOf(decision?.labels, original);
      const merged = decision && { ...decision, kind: kind ?? decision.kind };
      this.entries[id] = { ...known, original, userCells, decision: merged };
    }
  }

  /**
   * Matches each saved row to an id: by its path and content, then by its content alone, and last by its path alone.
   */
  private matched(saved: readonly ManifestRow[]): Map<ManifestRow, number | undefined> {
    const byDigest = groupBy(this.entries.keys(), (id) => this.entries[id].digest);
    const mayBeSame = (row: ManifestRow, { digest }: ManifestRow): boolean =>
      !digest || !row.digest || digest === row.digest;
    const searches: readonly ((row: ManifestRow) => readonly number[])[] = [
      (row) => this.idsOf(row.origin).filter((id) => mayBeSame(row, this.entries[id])),
      ({ digest }) => (digest && byDigest.get(digest)) || [],
      ({ origin }) => this.idsOf(origin),
    ];
    const matches = new Map<ManifestRow, number | undefined>(saved.map((row) => [row, undefined]));
    const taken = new Set<number>();
    for (const search of searches)
      for (const row of saved.filter((each) => matches.get(each) === undefined)) {
        const free = search(row).filter((id) => !taken.has(id));
        const [id] = free.sort((a, b) => likeness(row, this.entries[b]) - likeness(row, this.entries[a]));
        if (id === undefined) continue;
        matches.set(row, id);
        taken.add(id);
      }
    return matches;
  }

  private append(row: ManifestRow): number {
    this.ids.set(row.origin, [...this.idsOf(row.origin), this.entries.length]);
    return this.entries.push(row) - 1;
  }
}

/** Breaks ties when a saved row matches several rows of one file, or of its copies. Higher is a better match. */
function likeness(a: ManifestRow, b: ManifestRow): number {
  const isSameRow = isSameSet(a.original, b.original) && a.isTest === b.isTest;
  return 2 * Number(isSameRow) + Number(basename(a.origin) === basename(b.origin));
}
