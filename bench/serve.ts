/** `npm run bench -- serve <folder> [flags]`: `serve` under load against `predict`, and with one client against the network alone. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { spread } from '../layers/collections.js';
import { openWeightStore } from '../layers/features/open-weight-store.js';
import { type PredictionRow, predict } from '../layers/index.js';
import { loadModel, requireImageModel } from '../layers/models/model.js';
import { prepareNetworks } from '../layers/networks/prepare.js';
import { JoinedNetwork } from '../layers/networks/running/joined-network.js';
import { byteSize } from '../layers/wording.js';
import { graft, inScratch, measure, median } from './measure.js';

const CLIENTS = 32;
const LOAD_SECONDS = 60;
const MEMORY_SAMPLES = 6;
const PREDICT_SECONDS = 15;
const SINGLES = 300;

const agent = new Agent({ keepAlive: true });

async function labelOf(url: string, file: Uint8Array): Promise<unknown> {
  const [response] = await once(request(`${url}/predict`, { method: 'POST', agent }).end(file), 'response');
  const [row] = response.statusCode === 200 ? ((await json(response)) as PredictionRow[]) : [];
  if (!row) throw new Error(`serve answered ${response.statusCode}`);
  return String(row.prediction ?? row.predictions);
}

/** In images a second, from each pass's first row to its last, so that starting does not count. */
async function predictRate(model: string, data: string, labels: Map<string, string>): Promise<number> {
  let images = 0;
  let milliseconds = 0;
  while (milliseconds < 1000 * PREDICT_SECONDS) {
    const times: number[] = [];
    for await (const { origin, prediction, predictions, error } of predict({ model, data })) {
      times.push(performance.now());
      if (error === undefined) labels.set(origin, String(prediction ?? predictions));
    }
    images += times.length - 1;
    milliseconds += times[times.length - 1] - times[0];
  }
  return (1000 * images) / milliseconds;
}

function residentBytes(pid?: number): number {
  return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024;
}

async function underLoad(url: string, labels: ReadonlyMap<string, string>, pid?: number): Promise<number> {
  const images = [...labels].map(([origin, label]) => ({ file: readFileSync(origin), label }));
  const memory: number[] = [];
  const sampler = setInterval(() => memory.push(residentBytes(pid)), (1000 * LOAD_SECONDS) / MEMORY_SAMPLES);
  const started = performance.now();
  let sent = 0;
  let wrong = 0;
  const client = async (): Promise<void> => {
    while (performance.now() - started < 1000 * LOAD_SECONDS) {
      const { file, label } = images[sent++ % images.length];
      if ((await labelOf(url, file)) !== label) wrong++;
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  clearInterval(sampler);
  console.log(
    `${CLIENTS} clients: ${sent} answers, of which ${wrong} differ from predict's. Memory: ${memory.map(byteSize).join(', ')}.`,
  );
  return (1000 * sent) / (performance.now() - started);
}

// In turn for each image, so that both meet the same machine.
async function alone(url: string, model: string, origins: readonly string[]): Promise<void> {
  const spec = requireImageModel(await loadModel(model));
  const network = await JoinedNetwork.open(
    await prepareNetworks(
      spec,
      openWeightStore({}, () => {}),
    ),
  );
  const timed = async (work: () => Promise<unknown>): Promise<number> => {
    const started = performance.now();
    await work();
    return performance.now() - started;
  };
  const pairs: number[][] = [];
  for (const file of spread(origins, SINGLES).map((origin) => readFileSync(origin)))
    pairs.push([
      await timed(() => labelOf(url, file)),
      await timed(async () => network.infer([await network.decode(file)])),
    ]);
  await network.close();
  const [served, bare] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
  console.log(
    `One client: ${served.toFixed(1)} ms, against ${bare.toFixed(1)} ms to decode and run the network: ${(served / bare).toFixed(2)} times.`,
  );
}

const [data, ...flags] = process.argv.slice(2);
await inScratch(async (model) => {
  await measure(graft('train', data, '--out', model, ...flags));
  const [program, ...args] = graft('serve', model, '--port', '0', '--json');
  const server = spawn(program, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  try {
    const { url } = JSON.parse((await once(server.stdout, 'data'))[0]) as { url: string };
    const labels = new Map<string, string>();
    const before = await predictRate(model, data, labels);
    const served = await underLoad(url, labels, server.pid);
    const after = await predictRate(model, data, labels);
    const share = (100 * served) / ((before + after) / 2);
    console.log(
      `serve: ${served.toFixed(0)}/s. predict, before and after: ${before.toFixed(0)}/s and ${after.toFixed(0)}/s. That is ${share.toFixed(0)}%.`,
    );
    await alone(url, model, [...labels.keys()]);
  } finally {
    server.kill();
    agent.destroy();
  }
});
