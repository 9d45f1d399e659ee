import { crc32 } from 'node:zlib';
import { chunked } from '../collections.js';
import { resolvePaths } from '../datasets/manifests/path-index.js';
import { InputError } from '../errors.js';
import { addToSketch } from '../learning/count-sketch.js';
import { dotFloat32, emptyMatrix, type Matrix, rowOf } from '../learning/matrix.js';
import type { CachedFeatures } from '../local/cached-features.js';
import type { LabelStore } from './label-store.js';

const IMAGES_AT_ONCE = 512;
// 100 MB, which holds all the features of some thousands of images.
const MOST_VALUES = 25e6;
const FEWEST_COLUMNS = 64;

/** Compares images by the cosine of their cached features. */
export class Similarity {
  /** By image id. Undefined for an image that cannot be read. */
  private readonly cacheKeys: Map<number, string | undefined> = new Map();
  /** A row for each id, of length 1: the image's features or, if there are too many, a random projection of them. */
  private sketches?: Matrix;

  constructor(
    private readonly labelStore: LabelStore,
    private readonly features: CachedFeatures,
    private readonly mostValues: number = MOST_VALUES,
  ) {}

  /** The cosine of each image with the image `example`. */
  async scores(example: number, ids: readonly number[]): Promise<Float32Array> {
    if (this.sketches?.rows !== this.labelStore.rows.length) this.sketches = await this.sketchAll();
    const { sketches } = this;
    if (!sketches || !this.cacheKeys.get(example))
      throw new InputError('That image cannot be read, so none can be compared with it. Choose another.');
    const wanted = rowOf(sketches, example);
    return new Float32Array(ids.map((id) => dotFloat32(wanted, rowOf(sketches, id))));
  }

  /** The cosine of a unit vector with the first columns of each image's features. These differ too little for a sketch. */
  async cosinesWith(direction: Float32Array, ids: readonly number[]): Promise<Float32Array> {
    const cosines = new Map<number, number>();
    await this.scan(ids, (id, features) => {
      const start = features.subarray(0, direction.length);
      cosines.set(id, dotFloat32(direction, start) / Math.sqrt(dotFloat32(start, start)));
    });
    return Float32Array.from(ids, (id) => cosines.get(id) ?? -1);
  }

  /** A count sketch: each feature is added, with a random sign, to one of the columns. */
  private async sketchAll(): Promise<Matrix | undefined> {
    const { rows } = this.labelStore;
    const mostColumns = Math.max(Math.floor(this.mostValues / rows.length), FEWEST_COLUMNS);
    let sketches: Matrix | undefined;
    let signs: Float32Array | undefined;
    const ids = [...rows.keys()].filter((id) => !rows[id].isGone && !rows[id].problem);
    await this.scan(ids, (id, features) => {
      sketches ??= emptyMatrix(rows.length, Math.min(features.length, mostColumns));
      signs ??= drawSigns(features.length);
      fold(features, signs, rowOf(sketches, id));
    });
    return sketches;
  }

  /** Visits the features of the readable images, holding few at a time. The order of ids is about that of the cache. */
  private async scan(ids: readonly number[], visit: (id: number, features: Float32Array) => void): Promise<void> {
    await this.identify(ids.filter((id) => !this.cacheKeys.has(id)));
    const readable = ids.filter((id) => this.cacheKeys.get(id)).sort((a, b) => a - b);
    for (const some of chunked(readable, IMAGES_AT_ONCE)) {
      const { features } = await this.features.read(some.map((id) => this.cacheKeys.get(id) as string));
      for (const [row, id] of some.entries()) visit(id, rowOf(features, row));
    }
  }

  private async identify(ids: readonly number[]): Promise<void> {
    if (ids.length === 0) return;
    const origins = ids.map((id) => this.labelStore.rows[id].origin);
    const found = await resolvePaths(origins, '.', { seed: 0 });
    const { files } = await this.features.identify(found.map((file, at) => ({ ...file, id: ids[at] })));
    const failures = await this.features.make(files);
    for (const id of ids) this.cacheKeys.set(id, undefined);
    for (const { id, cacheKey } of files) if (!failures.has(cacheKey)) this.cacheKeys.set(id, cacheKey);
  }
}

function drawSigns(length: number): Float32Array {
  return Float32Array.from({ length }, (_, at) => (crc32(String(at)) % 1009 < 504 ? -1 : 1));
}

function fold(features: Float32Array, signs: Float32Array, sketch: Float32Array): void {
  addToSketch(sketch, features, signs);
  const length = Math.sqrt(dotFloat32(sketch, sketch)) || 1;
  for (let at = 0; at < sketch.length; at++) sketch[at] /= length;
}
