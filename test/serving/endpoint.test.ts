import { once } from 'node:events';
import { copyFileSync, cpSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { type ClientRequest, createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { explanationRow, health, predictionRow } from '../../layers/contracts/endpoint.js';
import { predict, serve, train } from '../../layers/index.js';
import { collect, graft, startGraft } from '../support/cli.js';
import { digitFiles, digitFolder, pairFiles, scene } from '../support/images.js';
import { redNetwork, redPatchFiles } from '../support/red-patch.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const QUICK = { backbone: 'efficientnet-lite0', size: 64 };
const JSON_TYPE = { 'Content-Type': 'application/json' };
const WAITING = { timeout: 60_000 };
const trained = async (data: string, options = {}) =>
  (await train({ data, ...QUICK, ...options, out: scratchFolder() })).out;
const model = await trained(await digitFolder(['a', 'b', 'c'], 10));
const files = await digitFiles(['a', 'b', 'c'], 2, 30);
const image = files['a/30.png'] as Uint8Array;

async function started(options = {}) {
  const server = await serve({ model, port: 0, ...options });
  onTestFinished(server.close);
  return server.url;
}

async function answerTo(sent: ClientRequest) {
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, headers: response.headers, body: (await json(response)) as never };
}

const post = (url: string, body: Uint8Array | string, headers = {}) =>
  answerTo(request(url, { method: 'POST', headers, agent: false }).end(body));
const healthAt = async (url: string) => health.parse(await (await fetch(`${url}/health`)).json());

async function postForm(url: string, parts: Record<string, Uint8Array | string>) {
  const body = new FormData();
  for (const [name, content] of Object.entries(parts)) body.append('images', new Blob([content]), name);
  const response = await fetch(url, { method: 'POST', body });
  return { status: response.status, body: await response.json() };
}

/** Sends all of a body but its last byte, and waits until the server holds that much. */
async function startUpload(url: string, body: Uint8Array) {
  const sent = request(`${url}/predict`, { method: 'POST', headers: { 'Content-Length': body.length }, agent: false });
  sent.write(body.subarray(0, -1));
  await expect.poll(async () => (await healthAt(url)).queuedBytes, WAITING).toBe(body.length - 1);
  return { finish: () => answerTo(sent.end(body.subarray(-1))) };
}

describe('POST /predict', () => {
  test("gives predict's rows for a body and for a form, in which a broken file has a row of its own", async () => {
    const [url, parts] = [await started(), { ...files, 'd/<b>ফুল.png': 'text' }];
    const data = scratchFolder(parts);
    const rows = (await collect(predict({ model, data, topK: 2 }))).map((row) => ({
      ...row,
      origin: row.origin.slice(data.length + 1),
    }));
    expect(await postForm(`${url}/predict?topK=2`, parts)).toEqual({ status: 200, body: rows });
    expect((await post(`${url}/predict?topK=2&name=a/30.png`, image)).body).toEqual([rows[0]]);
    expect(rows.map((row) => predictionRow.parse(row))).toEqual(rows);
  });

  test('takes one file or several as base64 in JSON, whatever the Content-Type says', async () => {
    const url = await started();
    const [row] = (await post(`${url}/predict`, image)).body;
    const base64 = Buffer.from(image).toString('base64');
    const images = [`data:image/png;base64,${base64}`, 'SGVsbG8=', base64.replace(/.{76}/g, '$&\n')];
    expect((await post(`${url}/predict`, JSON.stringify({ image: base64 }))).body).toEqual([row]);
    expect((await post(`${url}/predict`, JSON.stringify({ images }), JSON_TYPE)).body).toEqual([
      row,
      { origin: '1', error: expect.stringContaining('not a JPEG'), modelVersion: (await healthAt(url)).modelVersion },
      { ...(row as object), origin: '2' },
    ]);
    expect((await post(`${url}/predict`, image, JSON_TYPE)).body).toEqual([row]);
    const { paths } = await (await fetch(`${url}/openapi.json`)).json();
    expect(JSON.stringify(paths['/predict'].post.requestBody.content['application/json'])).toContain('"images"');
  });

  test('gives each of many clients its own answer', async () => {
    const url = await started();
    const asked = Array.from({ length: 96 }, (_, at) => Object.keys(files)[at % 6]);
    const answers = await Promise.all(asked.map((name) => post(`${url}/predict`, files[name])));
    expect(answers.map(({ body: [{ prediction }] }) => prediction)).toEqual(asked.map((name) => name[0]));
  });

  test("takes a request's choices over the server's", async () => {
    const [url, photo] = [await started({ rejectUnfamiliar: true }), await scene(90, 60).png().toBuffer()];
    expect((await post(`${url}/predict`, photo)).body).toMatchObject([{ prediction: null, unfamiliar: true }]);
    expect((await post(`${url}/predict?rejectUnfamiliar=false`, photo)).body).toMatchObject([
      { prediction: expect.any(String) },
    ]);
  });

  test('gives the lists of a model of several labels', async () => {
    const pairs = await pairFiles(48);
    const url = await started({ model: await trained(scratchFolder(pairs), { size: 96 }) });
    expect((await post(`${url}/predict`, pairs['6.png'])).body).toMatchObject([{ predictions: ['two', 'zero'] }]);
    expect(await healthAt(url)).toMatchObject({ multiLabel: true });
  });

  test.each([
    ['text', '', 'Hello', {}, 415, 'Cannot read the body: '],
    ['half an image', '?name=half.png', image.subarray(0, 60), {}, 422, 'Cannot read half.png: '],
    ['nothing', '', '', {}, 400, 'The body is empty'],
    ['a compressed body', '', image, { 'Content-Encoding': 'gzip' }, 415, 'encoded as gzip'],
    ['a form with no boundary', '', image, { 'Content-Type': 'multipart/form-data' }, 400, 'The form cannot be read'],
    ['JSON that is cut short', '', '{"image": "AA', JSON_TYPE, 415, 'The JSON must be {"image"'],
    ['a path in place of base64', '', '{"images": ["AA", "a.png"]}', JSON_TYPE, 415, 'images[1] is not base64'],
    ['a bad choice', '?topK=0', image, {}, 400, 'topK must be a whole number'],
    ['a misspelt choice', '?top=1', image, {}, 400, '"top" is not a parameter'],
    ['a large body', '', Buffer.alloc(3e6), {}, 413, '--max-body'],
    ['a large body of unknown length', '', Buffer.alloc(3e6), { 'Transfer-Encoding': 'chunked' }, 413, '--max-body'],
  ])('refuses %s, says why and goes on', async (_, query, body, headers, status, reason) => {
    const url = await started({ maxBody: 1 });
    expect(await post(`${url}/predict${query}`, body, headers)).toMatchObject({
      status,
      body: { error: expect.stringContaining(reason) },
    });
    expect((await post(`${url}/predict`, image)).status).toBe(200);
    expect((await healthAt(url)).queuedBytes).toBe(0);
  });

  test('opens no path and fetches no address that a request names', async () => {
    const visits: unknown[] = [];
    const elsewhere = createServer(({ url }, response) => response.end(image, () => visits.push(url))).listen(
      0,
      '127.0.0.1',
    );
    await once(elsewhere, 'listening');
    onTestFinished(() => void elsewhere.close());
    const url = await started();
    for (const named of [
      `http://127.0.0.1:${(elsewhere.address() as AddressInfo).port}/a.png`,
      join(scratchFolder({ 'a.png': image }), 'a.png'),
    ]) {
      const field = new FormData();
      field.append('uri', named);
      const answers = [
        await post(`${url}/predict`, named),
        await post(`${url}/predict`, JSON.stringify({ uri: named }), { 'Content-Type': 'application/json' }),
        await post(`${url}/predict?name=${encodeURIComponent(named)}`, ''),
        await postForm(`${url}/predict`, { [named]: '' }),
        await fetch(`${url}/predict`, { method: 'POST', body: field }),
      ];
      expect(answers.map(({ status }) => status)).toEqual([415, 415, 400, 415, 400]);
    }
    expect(visits).toEqual([]);
  });

  test('eight stalled uploads that fill the queue give way to another request', async () => {
    const url = await started({ maxQueue: 8 });
    const headers = { 'Content-Length': 740_000 };
    const stalled = Array.from({ length: 8 }, () =>
      request(`${url}/predict`, { method: 'POST', headers, agent: false }).on('error', () => {}),
    );
    for (const sent of stalled) sent.write(Buffer.alloc(739_999));
    await expect.poll(async () => (await healthAt(url)).queuedBytes, WAITING).toBe(8 * 739_999);
    const dropped = Promise.any(stalled.map(answerTo));
    const large = Buffer.concat([image, Buffer.alloc(3e6)]);
    expect((await post(`${url}/predict`, large)).status).toBe(200);
    expect(await dropped).toMatchObject({ status: 408, body: { error: expect.stringContaining('stalled') } });
    for (const sent of stalled) sent.destroy();
    await expect.poll(async () => (await healthAt(url)).queuedBytes, WAITING).toBe(0);
  });

  test('refuses JSON that is deep, or has millions of values', async () => {
    const url = await started();
    expect((await post(`${url}/predict`, `{"images":${'['.repeat(1e6)}${']'.repeat(1e6)}}`)).status).toBe(415);
    expect((await post(`${url}/predict`, `{"images":[${'1,'.repeat(1e7)}1]}`)).status).toBe(413);
  });
});

describe('POST /explain', () => {
  test('adds heat maps and their pictures, for the predicted label or another', async () => {
    const url = await started();
    const [
      {
        body: [row],
      },
      {
        body: [other],
      },
    ] = [await post(`${url}/explain`, image), await post(`${url}/explain?for=c`, image)];
    expect(explanationRow.parse(row)).toEqual(row);
    expect(row).toMatchObject({ ...(await post(`${url}/predict`, image)).body[0], heatMaps: [{ label: 'a' }] });
    expect(other).toMatchObject({ heatMaps: [{ label: 'c' }], overlays: [{ aspect: 1 }] });
    expect((await post(`${url}/explain?for=z`, image)).status).toBe(400);
  });

  test('still predicts where the backbone has no map, and says so', async () => {
    const patches = await redPatchFiles();
    const url = await started({
      model: await trained(scratchFolder(patches), { backbone: redNetwork('maximum'), size: undefined }),
    });
    expect((await post(`${url}/explain`, patches['red/0.png'])).body).toMatchObject([
      { prediction: 'red', heatMaps: [], note: expect.stringContaining('There is no heat map') },
    ]);
  });
});

describe('the server', () => {
  test('describes each route that it has, and refuses others as JSON', async () => {
    const url = await started();
    const { openapi, paths } = await (await fetch(`${url}/openapi.json`)).json();
    expect([openapi, Object.keys(paths)]).toEqual([
      expect.stringMatching(/^3\./),
      expect.arrayContaining(['/predict', '/explain', '/health']),
    ]);
    for (const [path, methods] of Object.entries<object>(paths)) {
      for (const method of Object.keys(methods))
        expect((await fetch(url + path, { method, body: method === 'post' ? image : undefined })).status).toBe(200);
    }
    expect(await healthAt(url)).toMatchObject({ model: basename(model), labels: ['a', 'b', 'c'] });
    expect((await fetch(`${url}/predict`)).status).toBe(405);
    expect(await (await fetch(`${url}/model.json`)).json()).toEqual({ error: 'There is no GET /model.json here.' });
  });

  test.each([
    [{ Host: 'localhost:1' }, 200],
    [{ Host: 'proxy.example', Origin: 'https://proxy.example' }, 200],
    [{ Host: 'localhost:1', Origin: 'http://localhost:1' }, 200],
    [{ Host: 'other.example' }, 403],
    [{ Host: '127.0.0.1.other.example' }, 403],
    [{ Host: 'other.example@localhost' }, 403],
    [{ Origin: 'https://other.example' }, 403],
    [{ Host: 'localhost:1', Origin: 'http://localhost:2' }, 403],
    [{ Origin: 'null' }, 403],
  ])('answers %j with %i', async (headers, status) => {
    const url = await started({ allowHost: ['proxy.example'] });
    expect((await post(`${url}/predict`, image, headers)).status).toBe(status);
  });

  test('lets the origins that --cors names read its answers and its refusals, and no others', async () => {
    const flags = ['--cors', 'https://App.example:443/', '--cors', 'http://localhost:5173'];
    const { url } = await startGraft(['serve', model, '--port', '0', ...flags]);
    const asked = { 'Access-Control-Request-Method': 'POST', 'Access-Control-Request-Headers': 'content-type' };
    const preflight = (Origin: string) => fetch(`${url}/predict`, { method: 'OPTIONS', headers: { Origin, ...asked } });
    for (const Origin of ['https://app.example', 'http://localhost:5173']) {
      const headers = { 'access-control-allow-origin': Origin, vary: 'Origin' };
      expect(await post(`${url}/predict`, image, { Origin })).toMatchObject({ status: 200, headers });
      expect(await post(`${url}/predict`, 'Hello', { Origin })).toMatchObject({ status: 415, headers });
      const answer = await preflight(Origin);
      expect([answer.status, Object.fromEntries(answer.headers)]).toMatchObject([
        204,
        { ...headers, vary: 'Origin, Access-Control-Request-Headers', 'access-control-allow-headers': 'content-type' },
      ]);
    }
    for (const Origin of ['http://app.example', 'https://app.example:8443', 'https://a.app.example', 'null']) {
      const [answer, { status, headers }] = [await preflight(Origin), await post(`${url}/predict`, image, { Origin })];
      expect([answer.status, answer.headers.has('access-control-allow-origin')]).toEqual([403, false]);
      expect([status, headers['access-control-allow-origin']]).toEqual([403, undefined]);
    }
    const byAnotherName = { Host: 'app.example', Origin: 'https://app.example' };
    expect((await post(`${url}/predict`, image, byAnotherName)).status).toBe(403);
  });

  test.each(['*', 'null', 'app.example', 'https://*.example', 'https://app.example/page'])(
    'refuses --cors %s',
    (origin) => expect(serve({ model, port: 0, cors: [origin] })).rejects.toThrow('with a scheme and no path'),
  );

  test('listens on loopback, and names the fix when its port is taken', async () => {
    const { hostname, port } = new URL(await started());
    expect(hostname).toBe('127.0.0.1');
    expect(await graft(['serve', model, '--port', port])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`Port ${port} is in use. Choose another with --port`),
    });
  });

  test('finishes a request that is under way on SIGTERM, and takes no new one', async () => {
    const { url, child, ended } = await startGraft(['serve', model, '--port', '0']);
    const upload = await startUpload(url, image);
    child.kill('SIGTERM');
    await expect.poll(() => post(`${url}/predict`, image).catch(({ code }) => code), WAITING).toBe('ECONNREFUSED');
    expect(await upload.finish()).toMatchObject({ status: 200, body: [{ prediction: 'a' }] });
    expect(await ended).toEqual([0, null]);
  });

  test.each([
    ['the same network', QUICK],
    ['another network', { ...QUICK, size: 96 }],
  ])('takes up a model of %s without dropping a request, and keeps it when the file is damaged', async (_, options) => {
    const [run, warnings] = [scratchFolder(), [] as string[]];
    cpSync(model, run, { recursive: true });
    const url = await started({
      model: run,
      onEvent: ({ type, message }) => type === 'warning' && warnings.push(message),
    });
    const first = (await healthAt(url)).modelVersion;
    const explained = async () => (await post(`${url}/explain`, image)).body[0].heatMaps[0].label;
    expect(await explained()).toBe('a');
    const seen = new Set<string>();
    const client = async () => {
      for (let version = first; version === first; ) {
        const { status, headers, body } = await post(`${url}/predict`, image);
        version = headers['graft-model-version'];
        seen.add(`${status} ${version === first ? 'old' : 'new'} ${body[0]?.prediction}`);
      }
    };
    await Promise.all([
      client(),
      client(),
      train({ data: await digitFolder(['x', 'y'], 8), ...options, out: run, force: true }),
    ]);
    expect([...seen, await explained()]).toEqual(['200 old a', '200 new x', 'x']);

    const file = join(run, 'model.json');
    writeFileSync(file, readFileSync(file).subarray(0, 500));
    await expect.poll(async () => (await healthAt(url)).warning, WAITING).toContain('cannot be used');
    expect(warnings).toEqual([expect.stringContaining('Still serving version')]);
    expect((await post(`${url}/predict`, image)).body).toMatchObject([{ prediction: 'x' }]);

    copyFileSync(join(model, 'model.json'), `${file}.new`);
    renameSync(`${file}.new`, file);
    await expect
      .poll(() => healthAt(url), WAITING)
      .toEqual(expect.not.objectContaining({ warning: expect.anything() }));
    expect((await healthAt(url)).modelVersion).toBe(first);
  });
});
