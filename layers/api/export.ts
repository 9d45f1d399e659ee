import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { WEB_FILES } from '../contracts/web-export.js';
import { InputError } from '../errors.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { requireBrowserPixels, requireWebFolder, writeWebFolder } from '../html/web-folder.js';
import { requireNotRead, requireOwnFile } from '../local/destination.js';
import { type ExportMetadata, toOnnx, toWebNetwork } from '../models/export.js';
import { modelTitleOf } from '../models/open-model.js';
import { openPredictor, specOf } from '../models/predictor.js';
import { locateSource } from '../networks/locate-weights.js';
import { prepareNetworks } from '../networks/prepare.js';
import { absoluteLocation, openParent, openStore } from '../storage/locations.js';
import { type Abortable, stoppingOn } from './abort.js';

type CommonOptions = Omit<RequestInput<'export'>, 'out' | 'web'> &
  NetworkOptions &
  Abortable & { readonly onEvent?: Listener };

/** `out` is the `.onnx` file to write. */
export type ExportOptions = CommonOptions & { out: string; web?: undefined };

/** `web` is the folder to write, which runs the model in a browser. */
export type WebExportOptions = CommonOptions & { web: string; out?: undefined };

export interface Exported extends ExportMetadata {
  /** The file or the folder that was written. */
  readonly out: string;
  readonly bytes: number;
}

/**
 * With `out`, writes one ONNX file from uint8 RGB `pixels` to `probabilities`, with the labels and the resize rule in its
 * metadata. With `web`, writes a static folder that labels images in a browser.
 */
export async function exportModel({
  cacheDir,
  mirror,
  onEvent,
  signal,
  ...options
}: ExportOptions | WebExportOptions): Promise<Exported> {
  const notify = stoppingOn(signal, onEvent);
  const request = parseRequest('export', options);
  const { web } = request;
  const out = await checkedDestination(request);
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  const predictor = await openPredictor(request.model, weightStore, request);
  // An earlier export is itself a network, which a model may be built on.
  const networkFiles = [request.weights, ...specOf(predictor).map(locateSource)];
  requireNotRead(web ? openStore(out).locate(WEB_FILES.network) : out, networkFiles);
  if (web) requireBrowserPixels(predictor, request.model);
  if (predictor.model?.cascade)
    notify({
      type: 'note',
      message: "The export gives the cascade's answers, but runs every network on every image, so it saves no time.",
    });
  const networks = await prepareNetworks(specOf(predictor), weightStore, request.weights);
  if (web) {
    const network = await toWebNetwork(predictor, networks);
    signal?.throwIfAborted();
    const bytes = await writeWebFolder(web, modelTitleOf(request.model), predictor, network);
    return { out, bytes, labels: network.labels, resize: network.resize, modelVersion: network.modelVersion };
  }
  const { file, ...metadata } = await toOnnx(predictor, networks);
  const { store, key } = openParent(out);
  signal?.throwIfAborted();
  await store.write(key, file);
  return { out, bytes: file.length, ...metadata };
}

async function checkedDestination({ out, web }: { readonly out?: string; readonly web?: string }): Promise<string> {
  if (web !== undefined) {
    if (out !== undefined) throw new InputError('--out writes one ONNX file, and --web a folder. Give only one.');
    await requireWebFolder(web);
    return absoluteLocation(web);
  }
  if (out === undefined)
    throw new InputError(
      '--out is missing. Give --out model.onnx for one file, or --web DIR for a folder that runs in a browser.',
    );
  if (!/\.onnx$/i.test(out)) throw new InputError(`--out ${out} must end in .onnx. Rename it.`);
  await requireOwnFile(out, 'onnx');
  return absoluteLocation(out);
}
