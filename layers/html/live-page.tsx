import { readFile } from 'node:fs/promises';
import { type Request, type Response, Router } from 'express';
import { packagePath } from '../assets.js';
import { renderPage } from '../reports/page.js';
import { LIVE_STYLES } from './live-styles.js';

/** The pages that a server of Graft's shows. The build bundles each from its folder in `layers/pages/`. */
export const LIVE_PAGES = ['serve', 'review'] as const;

const POLICY =
  "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

export function scriptPathOf(page: (typeof LIVE_PAGES)[number]): string {
  return packagePath('dist/layers/pages', `${page}.js`);
}

/** Routes for a page and its script. Its addresses are relative, so it works under any path. */
export async function livePage(page: (typeof LIVE_PAGES)[number], title: string): Promise<Router> {
  const body = (
    <>
      <noscript>This page needs JavaScript.</noscript>
      <script type="module" src="page.js" />
    </>
  );
  const html = renderPage(title, body, { policy: POLICY, styles: LIVE_STYLES });
  const script = await readFile(scriptPathOf(page));
  return Router()
    .get('/', (_: Request, response: Response) => void response.type('html').send(html))
    .get('/page.js', (_: Request, response: Response) => void response.type('js').send(script));
}
