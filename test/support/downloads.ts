import { zipSync } from 'fflate';
import { digit } from './images.js';

type Files = Record<string, Uint8Array | string>;

export function zipOf(files: Files) {
  return zipSync(Object.fromEntries(Object.entries(files).map(([name, content]) => [name, Buffer.from(content)])));
}

/** As Roboflow exports a set: 6, 2 and 3 images of each class in flat folders, each with a one-hot table. */
export async function roboflowFiles(labels: readonly string[]) {
  const files: Files = { 'README.roboflow.txt': 'Exported.' };
  let sample = 0;
  for (const [part, count] of Object.entries({ train: 6, valid: 2, test: 3 })) {
    const lines = [['filename', ...labels].join(', ')];
    for (const end = sample + count; sample < end; sample++) {
      for (const value of labels.keys()) {
        const name = `${value}-${sample}_png.rf.${'0a'.repeat(16)}.png`;
        files[`${part}/${name}`] = await digit(value, sample).png().toBuffer();
        lines.push([name, ...labels.map((_, at) => Number(at === value))].join(', '));
      }
    }
    files[`${part}/_classes.csv`] = lines.join('\n');
  }
  return files;
}
