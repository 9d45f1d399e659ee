import { existsSync, lstatSync, mkdirSync, readFileSync } from 'node:fs';
import { sum } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import { isClutter } from '../datasets/file-names.js';
import { isUnsureImage, locatePin, nameUnsureImage, UNSURE_MARKER } from '../datasets/unsure-images.js';
import { InputError, messageOf } from '../errors.js';
import { type Format, formatOf } from '../images/formats.js';
import type { Classified } from '../models/classification.js';
import type { PredictionChoices } from '../models/interpreter.js';
import { givesSeveralLabels, type Predictor } from '../models/predictor.js';
import { digestInBackground, digestOf } from '../storage/digest.js';
import { listNames } from '../storage/leftovers.js';
import { isS3, openStore } from '../storage/locations.js';
import type { Store } from '../storage/store.js';

export interface SampleLimits {
  readonly images: number;
  readonly bytes: number;
}

const LIMITS: SampleLimits = { images: 1000, bytes: 500e6 };
const SURE_FROM = 0.8;
// On a slow disk, images are passed over once this much waits to be written.
const MAX_WAITING_BYTES = 64e6;
// A review, a person or another server may change the folder.
const LIST_EVERY_MS = 1000;

export function isUnsure(predictor: Predictor, { predict, score }: Classified, choices: PredictionChoices): boolean {
  const { reason, unfamiliar } = predict(choices);
  if (reason !== undefined || unfamiliar) return true;
  return givesSeveralLabels(predictor)
    ? score().some((share) => Math.max(share, 1 - share) < SURE_FROM)
    : score().every((share) => share < SURE_FROM);
}

/**
 * A folder that holds the images with the lowest digests. That is a random sample of all that it was ever offered,
 * with no state to keep across restarts. Images that a review has pinned are no longer part of it.
 */
export class UnsureSample {
  private sizes: Map<string, number> = new Map();
  private listedAt: number = Number.NEGATIVE_INFINITY;
  private waitingBytes: number = 0;
  private writing: Promise<void> = Promise.resolve();
  private hasWarned: boolean = false;

  private constructor(
    private readonly folder: Store,
    private readonly notify: Listener,
    private readonly limits: SampleLimits,
  ) {}

  static async open(location: string, notify: Listener, limits: SampleLimits = LIMITS): Promise<UnsureSample> {
    if (isS3(location)) throw new InputError(`--keep-unsure needs a folder on this machine, and not ${location}.`);
    const folder = openStore(location);
    const names = listNames(folder.location);
    if (!names.includes(UNSURE_MARKER) && !names.every(isClutter))
      throw new InputError(`${location} holds other files. Give --keep-unsure a new or empty folder.`);
    const obstacle = await folder.writeObstacle(nameUnsureImage(digestOf(''), 'png'));
    if (obstacle) throw new InputError(`Cannot write in ${location}: ${obstacle}. Give --keep-unsure another folder.`);
    mkdirSync(folder.locate(UNSURE_MARKER), { recursive: true });
    return new UnsureSample(folder, notify, limits);
  }

  /** Returns at once. A fault gives one warning, and fails no request. */
  offer(file: Uint8Array): void {
    if (this.waitingBytes > MAX_WAITING_BYTES) return;
    this.waitingBytes += file.length;
    this.writing = this.writing.then(async () => {
      await this.keep(file).catch((error: unknown) => this.warn(error));
      this.waitingBytes -= file.length;
    });
  }

  /** Waits for the images that have been offered. */
  flush(): Promise<void> {
    return this.writing;
  }

  private async keep(file: Uint8Array): Promise<void> {
    const format = formatOf(file);
    if (!format) return;
    const name = nameUnsureImage(await digestInBackground(file), format);
    if (existsSync(this.folder.locate(name))) return;
    if (performance.now() - this.listedAt > LIST_EVERY_MS) this.list();
    const surplus = this.findSurplus(new Map(this.sizes).set(name, file.length));
    if (surplus.includes(name)) return;
    for (const each of surplus) await this.evict(each);
    // The folder may have been emptied or removed.
    mkdirSync(this.folder.locate(UNSURE_MARKER), { recursive: true });
    await this.folder.write(name, file);
    this.sizes.set(name, file.length);
    this.hasWarned = false;
  }

  private list(): void {
    const pinned = new Set(listNames(this.folder.locate(UNSURE_MARKER)));
    const names = listNames(this.folder.location).filter((name) => isUnsureImage(name) && !pinned.has(name));
    const measure = (name: string): number => lstatSync(this.folder.locate(name), { throwIfNoEntry: false })?.size ?? 0;
    this.sizes = new Map(names.map((name) => [name, this.sizes.get(name) ?? measure(name)]));
    this.listedAt = performance.now();
  }

  private findSurplus(sizes: ReadonlyMap<string, number>): string[] {
    const names = [...sizes.keys()].sort();
    let count = names.length;
    let bytes = sum([...sizes.values()]);
    while (count > this.limits.images || bytes > this.limits.bytes) bytes -= sizes.get(names[--count]) as number;
    return names.slice(count);
  }

  private async evict(name: string): Promise<void> {
    const path = this.folder.locate(name);
    const content = lstatSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path) : undefined;
    // A file that someone has edited is theirs.
    const isOwn = content && nameUnsureImage(digestOf(content), formatOf(content) as Format) === name;
    if (isOwn && !existsSync(locatePin(path))) await this.folder.remove(name);
    this.sizes.delete(name);
  }

  private warn(error: unknown): void {
    if (!this.hasWarned) this.notify({ type: 'warning', message: `An unsure image was not kept. ${messageOf(error)}` });
    this.hasWarned = true;
  }
}
