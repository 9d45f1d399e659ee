import { packagePath } from '../layers/assets.js';
import { LIVE_PAGES, scriptPathOf } from '../layers/html/live-page.js';
import { bundle } from './bundle.js';

/** Makes one script of each live page, with Preact in it, so that the page needs no network. */
export async function buildPages(): Promise<void> {
  for (const page of LIVE_PAGES) {
    await bundle({
      entryPoints: [packagePath('layers/pages', page, 'main.tsx')],
      outfile: scriptPathOf(page),
      bundle: true,
      minify: true,
      format: 'esm',
      target: 'es2022',
      logLevel: 'error',
    });
  }
}
