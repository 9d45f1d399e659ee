const SIDE = 16;

/** The size of a sketch: a 16 × 16 RGB thumbnail, by which resized and re-encoded copies of an image are recognised. */
export const SKETCH_BYTES: number = SIDE * SIDE * 3;

/** Shrinks RGBX pixels (four bytes each, the last unused) to a sketch, by taking the mean colour of each cell. */
export function sketchOf(pixels: Uint8Array, width: number, height: number): Uint8Array {
  const sketch = new Uint8Array(SKETCH_BYTES);
  const spanOf = (cell: number, length: number): [number, number] => {
    const start = Math.floor((cell * length) / SIDE);
    return [start, Math.max(Math.floor(((cell + 1) * length) / SIDE), start + 1)];
  };
  for (let cell = 0; cell < SIDE * SIDE; cell++) {
    const [left, right] = spanOf(cell % SIDE, width);
    const [top, bottom] = spanOf(Math.floor(cell / SIDE), height);
    let red = 0;
    let green = 0;
    let blue = 0;
    for (let y = top; y < bottom; y++) {
      for (let at = (y * width + left) * 4, end = (y * width + right) * 4; at < end; at += 4) {
        red += pixels[at];
        green += pixels[at + 1];
        blue += pixels[at + 2];
      }
    }
    const area = (right - left) * (bottom - top);
    sketch[cell * 3] = red / area + 0.5;
    sketch[cell * 3 + 1] = green / area + 0.5;
    sketch[cell * 3 + 2] = blue / area + 0.5;
  }
  return sketch;
}
