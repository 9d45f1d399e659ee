import { digit } from './images.js';

export const AWKWARD_LABELS = ['100% sure #1', 'a+b [x]', 'café', 'ফুল'];

/** Class folders as they come from many machines: `count` usable images in each, and much else. */
export async function awkwardFiles(count: number) {
  const files: Record<string, Uint8Array | string> = {};
  for (const [value, label] of AWKWARD_LABELS.entries()) {
    for (let at = 0; at < count; at++) {
      const image = digit(value, at % 50).resize(28 + Math.floor(at / 50));
      const name = [`${at} a+b%20#[1].png`, `deep/er/${at}.JPG`, `${at}.dat`, `bare-${at}`][at < 8 ? at % 4 : 0];
      files[`${label.normalize(at % 2 ? 'NFD' : 'NFC')}/${name}`] = await image.png().toBuffer();
    }
  }
  const stray = await digit(9, 0).png().toBuffer();
  const clutter = [
    '__MACOSX/café/1.png',
    'ফুল/Thumbs.db',
    'ফুল/desktop.ini',
    'ফুল/._1.png',
    'ফুল/.ipynb_checkpoints/1.png',
    'ফুল/@eaDir/1.png',
  ];
  const run = ['runs/first/evaluation.json', 'runs/first/report.html', 'runs/first/model.json'];
  return {
    ...files,
    ...Object.fromEntries([...clutter, ...run, 'loose.png'].map((name) => [name, stray])),
    ফুল_$folder$: '',
    'README.md': 'About',
    'ফুল/LICENSE': 'Text',
    'nothing/notes.txt': 'To do',
    'ফুল/broken.jpg': '<html>Not found</html>',
  };
}
