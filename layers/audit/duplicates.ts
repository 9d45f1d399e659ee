import { DisjointSets } from '../disjoint-sets.js';
import { randomSign } from '../learning/count-sketch.js';

export const PROJECTIONS = 24;
const TREES = 6;
const LEAF_SIZE = 24;
const CELLS = 256;
// The correlation of brightness. Resized and re-encoded photos stay above this; the most alike handwritten digits reach
// about 0.96.
const MIN_CORRELATION = 0.995;
// In levels of 0 to 255, as root mean squares. Losing a colour profile shifts brightness far more than colour.
const MAX_BRIGHTNESS_CHANGE = 16;
const MAX_COLOUR_CHANGE = 5;
// More than this in one cell is a change to the picture, such as a defect, however alike the rest is.
const MAX_CELL_CHANGE = 18;

interface Picture {
  readonly sketch: Uint8Array;
  /** Each cell's brightness as a z-score, and the deviation that it was divided by. */
  readonly scores: Float32Array;
  readonly deviation: number;
}

/**
 * Groups the sketches that show the same picture; each group has two or more indices. Random-projection trees bring
 * likely pairs together, so the time grows as n log n.
 */
export function findCopies(sketches: readonly Uint8Array[]): number[][] {
  const room = new Float32Array(sketches.length * CELLS);
  const pictures = sketches.map((sketch, at) => pictureOf(sketch, room.subarray(at * CELLS, (at + 1) * CELLS)));
  const points = project(pictures);
  const sets = new DisjointSets(sketches.length);
  const compare = (members: readonly number[]): void => {
    for (const [at, a] of members.entries()) {
      for (let next = at + 1; next < Math.min(at + LEAF_SIZE, members.length); next++) {
        const b = members[next];
        if (mayMatch(points, a, b) && sets.rootOf(a) !== sets.rootOf(b) && isCopy(pictures[a], pictures[b]))
          sets.join(a, b);
      }
    }
  };
  const divide = (members: readonly number[], axis: number, depth: number): void => {
    if (members.length <= LEAF_SIZE || depth === 2 * PROJECTIONS) {
      compare(members);
      return;
    }
    const middle = members.reduce((total, item) => total + points[item * PROJECTIONS + axis], 0) / members.length;
    const halves: number[][] = [[], []];
    for (const item of members) halves[Number(points[item * PROJECTIONS + axis] > middle)].push(item);
    for (const half of halves) divide(half, (axis + 5) % PROJECTIONS, depth + 1);
  };
  for (let tree = 0; tree < TREES; tree++) divide([...sketches.keys()], (tree * 4) % PROJECTIONS, 0);

  const groups: number[][] = sketches.map(() => []);
  for (const item of sketches.keys()) groups[sets.rootOf(item)].push(item);
  return groups.filter(({ length }) => length > 1);
}

/** `PROJECTIONS` numbers that say how a sketch's brightness varies. Models store them, so they must never change. */
export function projectionsOf(sketch: Uint8Array): Float32Array {
  return project([pictureOf(sketch, new Float32Array(CELLS))]);
}

function pictureOf(sketch: Uint8Array, scores: Float32Array): Picture {
  let total = 0;
  let squares = 0;
  for (let cell = 0; cell < CELLS; cell++) {
    scores[cell] = 0.3 * sketch[cell * 3] + 0.59 * sketch[cell * 3 + 1] + 0.11 * sketch[cell * 3 + 2];
    total += scores[cell];
    squares += scores[cell] ** 2;
  }
  const deviation = Math.sqrt(Math.max(squares / CELLS - (total / CELLS) ** 2, 1e-3));
  for (let cell = 0; cell < CELLS; cell++) scores[cell] = (scores[cell] - total / CELLS) / deviation;
  return { sketch, scores, deviation };
}

const SIGNS: Float32Array = Float32Array.from({ length: PROJECTIONS * 64 }, (_, at) => randomSign(at));

// Signed sums over 64 blocks of brightness, scaled so that they differ by about as much as the z-scores do.
function project(pictures: readonly Picture[]): Float32Array {
  const points = new Float32Array(pictures.length * PROJECTIONS);
  const blocks = new Float32Array(64);
  for (const [item, { scores }] of pictures.entries()) {
    blocks.fill(0);
    for (let cell = 0; cell < CELLS; cell++) blocks[((cell >> 5) << 3) + ((cell & 15) >> 1)] += scores[cell];
    for (let axis = 0; axis < PROJECTIONS; axis++) {
      let total = 0;
      for (let block = 0; block < 64; block++) total += SIGNS[axis * 64 + block] * blocks[block];
      points[item * PROJECTIONS + axis] = total / 32;
    }
  }
  return points;
}

// Z-scores with correlation r differ by a mean square of 2 (1 - r). This allows three times as much.
function mayMatch(points: Float32Array, a: number, b: number): boolean {
  let squares = 0;
  for (let axis = 0; axis < PROJECTIONS; axis++)
    squares += (points[a * PROJECTIONS + axis] - points[b * PROJECTIONS + axis]) ** 2;
  return squares <= PROJECTIONS * 6 * (1 - MIN_CORRELATION);
}

function isCopy(first: Picture, second: Picture): boolean {
  const a = first.sketch;
  const b = second.sketch;
  let correlation = 0;
  let brightness = 0;
  let colour = 0;
  for (let cell = 0; cell < CELLS; cell++) {
    if (Math.abs(first.scores[cell] - second.scores[cell]) * first.deviation > MAX_CELL_CHANGE) return false;
    const red = a[cell * 3] - b[cell * 3];
    const green = a[cell * 3 + 1] - b[cell * 3 + 1];
    const blue = a[cell * 3 + 2] - b[cell * 3 + 2];
    const shift = (red + green + blue) / 3;
    correlation += (first.scores[cell] * second.scores[cell]) / CELLS;
    brightness += shift ** 2 / CELLS;
    colour += ((red - shift) ** 2 + (green - shift) ** 2 + (blue - shift) ** 2) / (3 * CELLS);
  }
  return correlation >= MIN_CORRELATION && brightness <= MAX_BRIGHTNESS_CHANGE ** 2 && colour <= MAX_COLOUR_CHANGE ** 2;
}
