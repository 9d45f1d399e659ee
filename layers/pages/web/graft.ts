/** The module of an exported folder. `api.d.ts` documents it, and is copied beside it. */

import type { InferenceSession, Tensor } from 'onnxruntime-common';
import { WEB_FILES, type WebMetadata } from '../../contracts/web-export.js';
import { makeDecider, probabilitiesOf } from '../../networks/classifiers/classes.js';
import { giveLabels } from '../../networks/classifiers/rule.js';
import type { ImageSource, Model, Prediction, PredictOptions } from './api.js';
import { bitmapOf, pixelsOf, refuseCmyk, requireVisible } from './decode.js';
import { networkInputOf } from './resize.js';

type Runtime = typeof import('onnxruntime-common');

const DEFAULT_TOP_K = 5;

export async function loadModel(folder?: string | URL): Promise<Model> {
  const base = folder === undefined ? import.meta.url : new URL(String(folder).replace(/\/?$/, '/'), location.href);
  const metadata: WebMetadata = await (await download(new URL(WEB_FILES.metadata, base).href, 'no-cache')).json();
  // With its digest in its URL, a cached network from an earlier export is never paired with newer labels.
  const urlOf = (file: string): string => new URL(`${file}?${metadata.files[file].slice(0, 12)}`, base).href;
  const [runtime, network]: [Runtime, ArrayBuffer] = await Promise.all([
    import(/* webpackIgnore: true */ /* @vite-ignore */ urlOf(WEB_FILES.runtime)),
    download(urlOf(WEB_FILES.network)).then((response) => response.arrayBuffer()),
  ]);
  runtime.env.wasm.wasmPaths = { mjs: urlOf(WEB_FILES.runtimeLoader), wasm: urlOf(WEB_FILES.runtimeWasm) };
  const session = await runtime.InferenceSession.create(network, { logSeverityLevel: 3 });

  const run = async (bitmap: ImageBitmap, source: ImageSource): Promise<InferenceSession.ReturnType> => {
    const pixels = pixelsOf(bitmap, metadata.background);
    if (source instanceof Blob) {
      await refuseCmyk(source);
      await requireVisible(source, pixels, metadata.background);
    }
    const inputs = metadata.inputs.map((input) => [
      input.name,
      new runtime.Tensor('uint8', networkInputOf(pixels, input), [1, input.height, input.width, 3]),
    ]);
    return session.run(Object.fromEntries(inputs));
  };
  // Calls take turns, so that of many files only one is decoded in memory at a time.
  let queue: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  return {
    name: metadata.name,
    labels: metadata.labels,
    async predict(image: ImageSource, { topK = DEFAULT_TOP_K }: PredictOptions = {}): Promise<Prediction> {
      if (closing) throw new Error('The model has been closed. Load it again with loadModel.');
      // A canvas or video may show something else by the time that this call has its turn.
      const snapshot = image instanceof Blob ? undefined : bitmapOf(image);
      const outputs = Promise.all([snapshot, queue]).then(async ([bitmap]) =>
        run(bitmap ?? (await bitmapOf(image)), image),
      );
      queue = Promise.allSettled([queue, outputs]).then(() => {});
      return predictionOf(await outputs, metadata, topK);
    },
    close(): Promise<void> {
      closing ??= queue.then(() => session.release());
      return closing;
    },
  };
}

async function download(url: string, cache?: RequestCache): Promise<Response> {
  const response = await fetch(url, { cache });
  // A development server answers a path that it does not have with its index.html.
  const isPage = response.headers.get('Content-Type')?.startsWith('text/html');
  if (response.ok && !isPage) return response;
  const cause = response.ok ? 'the server sent a web page' : `status ${response.status}`;
  throw new Error(`Cannot load ${url} (${cause}). Serve the whole exported folder, and give loadModel its URL.`);
}

function predictionOf(
  { probabilities, output, familiarity, unfamiliar }: Readonly<Record<string, Tensor | undefined>>,
  { labels, multiLabel, thresholds, rule, activation, modelVersion }: WebMetadata,
  topK: number,
): Prediction {
  const scores = probabilities
    ? Array.from(probabilities.data as Float32Array)
    : probabilitiesOf(output?.data as Float32Array, { output: activation, multiLabel });
  const classes = scores.map((probability, index) => ({ class: labels?.[index] ?? String(index), probability }));
  const ranked = classes.toSorted((a, b) => b.probability - a.probability);
  // Classes may share a name, as ImageNet's two cranes do.
  const byName = new Map<string, number>();
  for (const each of classes) byName.set(each.class, (byName.get(each.class) ?? 0) + each.probability);
  const names = classes.map((each) => each.class);
  const { given, ...why } = giveLabels(names, makeDecider({ multiLabel, thresholds, rule }, names.length), scores);
  return {
    ...(multiLabel ? { predictions: given } : { prediction: given.at(0) ?? null }),
    ...why,
    probability: Object.fromEntries(byName),
    top: ranked.slice(0, topK),
    ...(familiarity && { familiarity: Number(familiarity.data[0]), unfamiliar: Boolean(unfamiliar?.data[0]) }),
    ...(modelVersion && { modelVersion }),
  };
}
