/** Writes the static folder of `graft export --web`. */

import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { packagePath } from '../assets.js';
import { WEB_FILES, type WebMetadata } from '../contracts/web-export.js';
import { isClutter } from '../datasets/file-names.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import type { WebNetwork } from '../models/export.js';
import { classNamesOf, givesSeveralLabels, type Predictor, ruleOf, specOf } from '../models/predictor.js';
import { findPublished } from '../networks/registry.js';
import { renderPage } from '../reports/page.js';
import { digestOf } from '../storage/digest.js';
import { isFolder } from '../storage/folder-store.js';
import { isS3, openStore } from '../storage/locations.js';
import { LIVE_STYLES } from './live-styles.js';

/** The build puts the files that are the same for every model here. */
export const WEB_TEMPLATE: string = packagePath('dist/layers/pages/web');

const WHITE = 255;
const POLICY =
  "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self'; img-src blob: data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

/** Refuses a folder that cannot be written, or that holds anything but the unchanged files of an earlier export. */
export async function requireWebFolder(folder: string): Promise<void> {
  if (isS3(folder))
    throw new InputError(
      `--web ${folder} must be a folder on this machine. Export to one, and upload it with "aws s3 sync".`,
    );
  const store = openStore(folder);
  const obstacle = await store.writeObstacle(WEB_FILES.metadata);
  if (obstacle) throw new InputError(`Cannot write ${folder}: ${obstacle}. Choose another place with --web.`);
  if (!isFolder(store.location)) return;

  const read = (name: string): Promise<Buffer | undefined> => readFile(store.locate(name)).catch(() => undefined);
  const earlier = parseJson((await read(WEB_FILES.metadata))?.toString()) as Partial<WebMetadata> | null | undefined;
  const digests = new Map(Object.entries(earlier?.generator === 'Graft' ? (earlier.files ?? {}) : {}));
  for (const name of await readdir(store.location)) {
    if (isClutter(name) || (name === WEB_FILES.metadata && digests.size > 0)) continue;
    if (!digests.has(name))
      throw new InputError(`${folder} holds ${name}, which Graft did not write. Give --web a new or empty folder.`);
    if (digestOf((await read(name)) ?? '') !== digests.get(name))
      throw new InputError(
        `${store.locate(name)} has been changed since it was exported, and would be replaced. Move it, or give --web another folder.`,
      );
  }
}

/** Refuses a model whose images a browser cannot decode as Graft does. */
export function requireBrowserPixels(predictor: Predictor, name: string): void {
  const [{ pixels }] = specOf(predictor);
  if (pixels?.range === undefined && pixels?.bands === undefined) return;
  const need = pixels.range
    ? `a range of pixel values (${pixels.range.join(' to ')})`
    : `chosen bands (${pixels.bands})`;
  throw new InputError(
    `${name} reads its images with ${need}, and a browser decodes only ordinary 8-bit pictures. Call "graft serve --cors" from your page instead.`,
  );
}

/** Gives the folder's size in bytes. */
export async function writeWebFolder(
  folder: string,
  name: string,
  predictor: Predictor,
  { file, inputs, modelVersion }: WebNetwork,
): Promise<number> {
  const files: Record<string, Buffer | Uint8Array> = {
    [WEB_FILES.network]: file,
    [WEB_FILES.page]: Buffer.from(pageOf(name)),
  };
  for (const each of await readdir(WEB_TEMPLATE)) files[each] = await readFile(join(WEB_TEMPLATE, each));
  files[WEB_FILES.licences] = Buffer.concat([Buffer.from(networkLicencesOf(predictor)), files[WEB_FILES.licences]]);
  const metadata: WebMetadata = {
    generator: 'Graft',
    formatVersion: 1,
    name,
    modelVersion,
    labels: classNamesOf(predictor),
    multiLabel: givesSeveralLabels(predictor),
    thresholds: predictor.model?.head.thresholds ?? predictor.classes?.thresholds,
    rule: ruleOf(predictor),
    activation: predictor.classes?.output,
    inputs: inputs.map(
      ({
        name,
        frame: { width, height, fit, keep = 1, torchvisionCrop, padding, filter = 'bilinear', blockMeans = false },
      }) => ({
        name,
        width,
        height,
        fit,
        keep,
        torchvisionCrop,
        padding,
        filter,
        blockMeans,
      }),
    ),
    background: specOf(predictor)[0].pixels?.background ?? WHITE,
    files: Object.fromEntries(Object.entries(files).map(([each, bytes]) => [each, digestOf(bytes)])),
  };
  files[WEB_FILES.metadata] = Buffer.from(`${JSON.stringify(metadata, undefined, 2)}\n`);
  await openStore(folder).writeAll(files);
  return Object.values(files).reduce((total, { length }) => total + length, 0);
}

// The script replaces the text, so a visitor sees it only if the script cannot run.
function pageOf(name: string): string {
  const body = (
    <>
      <h1>{name}</h1>
      <p>
        This page needs JavaScript and a web server: browsers do not run it from a file. To try it, run{' '}
        <code>python3 -m http.server --bind 127.0.0.1</code> in its folder, and open the address that is shown.
      </p>
      <script type="module" src={WEB_FILES.pageScript} />
    </>
  );
  return renderPage(name, body, { policy: POLICY, styles: LIVE_STYLES });
}

function networkLicencesOf(predictor: Predictor): string {
  const lines = specOf(predictor).map(
    ({ backbone }) =>
      `- ${backbone}: ${findPublished(backbone)?.published.licence ?? 'see the licence of its authors'}`,
  );
  return `${WEB_FILES.network} holds the weights of these networks, converted to ONNX by Graft:\n\n${lines.join('\n')}\n\n`;
}
