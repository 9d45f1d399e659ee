import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as graft from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { collect } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { RAW_PIXELS } from '../support/onnx-metadata.js';
import { contentOf } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';

const data = await digitFolder(['a', 'b'], 8);
const { out: model } = await graft.train({ data, size: 32, out: scratchFolder() });
const graph = new Graph();
graph.output('means', graph.node('GlobalAveragePool', [graph.input('image', 'float32', ['batch', 3, 8, 8])]));
const network = join(scratchFolder({ 'means.onnx': graph.toBytes(RAW_PIXELS) }), 'means.onnx');
const [env, run, reason] = ['dev', 'first', new Error('no longer wanted')];

async function register(options: graft.ModelsOptions) {
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  onTestFinished(() => [connection, instance].forEach((each) => void each.closeSync()));
  await (await graft.registerModels(connection, { ...options, models: { digit: model } })).close();
}

type Verb = (
  options: Pick<graft.TrainOptions, 'signal' | 'onEvent' | 'cacheDir' | 'mirror'>,
  folder: string,
) => Promise<unknown>;

const WRITERS: Record<string, Verb> = {
  train: (options, out) => graft.train({ data, size: 32, out, ...options }),
  evaluate: (options, out) => graft.evaluate({ model, data, out, ...options }),
  predict: (options, folder) => graft.predict({ model, data, out: join(folder, 'rows.csv'), ...options }),
  explain: (options, folder) => graft.explain({ model, data, out: join(folder, 'sheet.html'), ...options }),
  featurize: (options, folder) => graft.featurize({ data, size: 32, out: join(folder, 'rows.parquet'), ...options }),
  apply: (options, folder) => graft.apply({ network, data, out: join(folder, 'rows.jsonl'), ...options }),
  readImages: ({ signal, onEvent }, folder) =>
    graft.readImages({ data, out: join(folder, 'sheet.html'), signal, onEvent }),
};
const CLOUD: Record<string, Verb> = {
  doctor: ({ signal }) => graft.doctor({ env, signal }),
  publish: ({ signal }) => graft.publish({ model, as: 'digits', env, signal }),
  upload: ({ signal }) => graft.upload({ data, env, signal }),
  listRuns: ({ signal }) => graft.listRuns({ env, signal }),
  runStatus: ({ signal }) => graft.runStatus({ env, run, signal }),
  stopRun: ({ signal }) => graft.stopRun({ env, run, signal }),
  listBackbones: ({ signal }) => graft.listBackbones({ env, signal }),
  listVersions: ({ signal }) => graft.listVersions({ env, run, signal }),
  rollback: ({ signal }) => graft.rollback({ env, run, signal }),
  cacheInfo: ({ signal }) => graft.cacheInfo({ env, signal }),
  clearCache: ({ signal }) => graft.clearCache({ env, signal }),
};
const VERBS: Record<string, Verb> = {
  ...WRITERS,
  ...CLOUD,
  exportModel: (options, folder) => graft.exportModel({ model, out: join(folder, 'model.onnx'), ...options }),
  writeImageTable: ({ signal }, folder) => graft.writeImageTable({ data, table: join(folder, 'rows.csv'), signal }),
  fetchBackbone: (options) => graft.fetchBackbone({ backbone: 'ResNet50', mirror: 'http://127.0.0.1:9', ...options }),
  zeroShot: (options, out) => graft.zeroShot({ classes: ['a', 'b'], out, ...options }),
  loadModel: (options) => graft.loadModel(model, options),
  sql: (options) => collect(graft.sql({ query: 'select 1', ...options })),
  registerModels: register,
  monitor: (options, out) => graft.monitor({ model, data, out, ...options }),
  serve: (options) => graft.serve({ model, port: 0, ...options }),
  review: (options, out) => graft.review({ run: model, out, ...options }),
};

async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test('these tests know every verb', () => {
  expect(Object.keys(VERBS).sort()).toEqual(
    Object.keys(graft)
      .filter((name) => /^[a-z]/.test(name))
      .sort(),
  );
});

test.each(Object.keys(VERBS))('%s rejects with the reason of a signal that is aborted already', async (name) => {
  const folder = scratchFolder();
  await expect(VERBS[name]({ signal: AbortSignal.abort(reason) }, folder)).rejects.toBe(reason);
  expect(readdirSync(folder)).toEqual([]);
});

describe('aborted midway', () => {
  test.each(Object.keys(WRITERS))('%s leaves the earlier results, whichever stage it is in', async (name) => {
    const folder = scratchFolder();
    const stepsOf = new Map<string, number>();
    const count = (event: graft.RunEvent) => event.type === 'progress' && stepsOf.set(event.stage, event.done);
    await WRITERS[name]({ onEvent: count, cacheDir: scratchFolder() }, folder);
    const before = contentOf(folder);
    expect(stepsOf.size).toBeGreaterThan(0);
    for (const [stage, last] of stepsOf) {
      for (const step of [1, last]) {
        const controller = new AbortController();
        const onEvent = (event: graft.RunEvent) => {
          if (event.type === 'progress' && event.stage === stage && event.done >= step) controller.abort(reason);
        };
        const work = WRITERS[name]({ onEvent, signal: controller.signal, cacheDir: scratchFolder() }, folder);
        await expect(work, `${stage} ${step}`).rejects.toBe(reason);
        expect(contentOf(folder)).toEqual(before);
      }
    }
  });

  test.each(['jsonl', 'parquet'])('readImages writes no %s when aborted at its last image', async (format) => {
    const [controller, folder] = [new AbortController(), scratchFolder()];
    const onEvent = (event: graft.RunEvent) =>
      event.type === 'progress' && event.done === event.total && controller.abort(reason);
    const work = graft.readImages({ data, out: join(folder, `rows.${format}`), signal: controller.signal, onEvent });
    await expect(work).rejects.toBe(reason);
    expect(readdirSync(folder)).toEqual([]);
  });

  test.each(['exportModel', 'registerModels', 'sql', 'serve', 'review'])(
    '%s rejects, though it has no progress to report',
    async (name) => {
      const [controller, folder] = [new AbortController(), scratchFolder()];
      const work = VERBS[name]({ signal: controller.signal }, folder);
      controller.abort(reason);
      await expect(work).rejects.toBe(reason);
      expect(readdirSync(folder)).toEqual([]);
    },
  );

  test.each(Object.keys(CLOUD))(
    '%s does not wait for a service that is silent',
    async (name) => {
      const controller = new AbortController();
      vi.stubEnv('AWS_ENDPOINT_URL', await serve(() => controller.abort(reason)));
      onTestFinished(() => void vi.unstubAllEnvs());
      await expect(CLOUD[name]({ signal: controller.signal }, '')).rejects.toBe(reason);
    },
    20_000,
  );

  test.each<[string, (signal: AbortSignal) => AsyncIterable<unknown>]>([
    ['predict', (signal) => graft.predict({ model, data, signal })],
    ['explain', (signal) => graft.explain({ model, data, signal })],
    ['featurize', (signal) => graft.featurize({ data, size: 32, signal })],
    ['apply', (signal) => graft.apply({ network, data, signal })],
    ['readImages', (signal) => graft.readImages({ data, signal })],
    ['sql', (signal) => graft.sql({ query: 'from range(10)', signal })],
  ])('%s gives no more rows', async (_, start) => {
    const controller = new AbortController();
    const rows = start(controller.signal)[Symbol.asyncIterator]();
    expect((await rows.next()).done).toBe(false);
    controller.abort(reason);
    await expect(rows.next()).rejects.toBe(reason);
  });

  test.each(['serve', 'review'])('%s stops listening', async (name) => {
    const controller = new AbortController();
    const { url } = (await VERBS[name]({ signal: controller.signal }, scratchFolder())) as { url: string };
    expect((await fetch(url)).status).toBe(200);
    controller.abort(reason);
    await expect(fetch(url)).rejects.toThrow('fetch failed');
  });

  test('sql interrupts a query that would not end', async () => {
    const signal = AbortSignal.timeout(1000);
    const query = 'select sum(hash(range)) from range(1000000000000000)';
    await expect(collect(graft.sql({ query, signal }))).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  test('fetchBackbone keeps no part of a download', async () => {
    const [controller, cacheDir] = [new AbortController(), scratchFolder()];
    const mirror = await serve((_, response) => response.end(Buffer.alloc(2 ** 22)));
    const onEvent = (event: graft.RunEvent) => event.type === 'progress' && controller.abort(reason);
    await expect(VERBS.fetchBackbone({ signal: controller.signal, onEvent, cacheDir, mirror }, '')).rejects.toBe(
      reason,
    );
    expect(readdirSync(cacheDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())).toEqual(
      [],
    );
  });
});
