import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync, statSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { networksOf } from '../../layers/aws/functions/plan-execution.js';
import { clearTemporaryFiles } from '../../layers/aws/functions/temporary-files.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { isAtHand, weightsOf } from '../../layers/networks/locate-weights.js';
import type { NetworkSpec } from '../../layers/networks/spec.js';
import { openStore } from '../../layers/storage/locations.js';
import { listAll } from '../../layers/storage/store.js';
import type { Download } from '../../layers/weights/download.js';
import { PinnedFiles } from '../../layers/weights/hub/by-digest.js';
import { fetchNetwork } from '../../layers/weights/hub/by-name.js';
import { sharedCacheFolder } from '../../layers/weights/hub/settings.js';
import { type HubName, hubNameOf } from '../../layers/weights/hub-names.js';
import { WeightStore, type WeightStoreOptions } from '../../layers/weights/weight-store.js';
import { graft } from '../support/cli.js';
import { COMMIT, gitHash, mockHub, setEnvironment, sha256 } from '../support/hub.js';
import { scratchFolder } from '../support/scratch.js';

const [WEIGHTS, CONFIG] = [randomBytes(300_000), '{"model_type":"unheard-of"}'];
const FILES = { 'config.json': CONFIG, 'model.safetensors': WEIGHTS };
const DIGEST = `sha256:${sha256(WEIGHTS)}`;
const DIGESTS = { 'config.json': `sha256:${sha256(CONFIG)}`, 'model.safetensors': DIGEST };
const [OTHER_COMMIT, CLOSED, TOKEN] = ['d1'.repeat(20), 'http://127.0.0.1:9', 'hf_madeUpForThisTest'];
const SPEC: NetworkSpec = {
  ...(await chooseSpec({ backbone: 'VGG16' }))[0],
  backbone: 'acme/net',
  digest: DIGEST,
  hub: { repository: 'acme/net', commit: COMMIT, digests: DIGESTS },
};

type Hub = Awaited<ReturnType<typeof mockHub>>;

const newStore = (options?: WeightStoreOptions) => new WeightStore(openStore(scratchFolder()), options);
const fetched = (name = 'acme/net', options?: WeightStoreOptions, catalogue: Download[] = []) =>
  fetchNetwork(hubNameOf(name) as HubName, newStore(options), {
    catalogue,
    statesItsInput: async (folder) => (await folder.stat('preprocessor_config.json')) !== undefined,
    requireSupported: async () => {},
  });
const inCache = (hub: Hub, ...path: string[]) => join(hub.home, 'hub/models--acme--net', ...path);
const downloadsOf = (hub: Hub) => hub.requests.filter(({ server }) => server === 'cdn');
const sendStart = (response: ServerResponse, then?: () => void) =>
  response.writeHead(200, { 'content-length': WEIGHTS.length }).write(WEIGHTS.subarray(0, 1000), then) || true;
const cutShort = (response: ServerResponse) => sendStart(response, () => setTimeout(() => response.destroy(), 50));

function fetchInAnotherProcess() {
  const script = `import { fetchNetwork } from './dist/layers/weights/hub/by-name.js';
    await fetchNetwork({ repository: 'acme/net', revision: 'main' }, { options: {} }, { catalogue: [], requireSupported() {} });`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script], { cwd: packagePath() });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, ended: once(child, 'close') };
}

test.each([
  ['timm/resnet18.a1_in1k', { repository: 'timm/resnet18.a1_in1k', revision: 'main' }],
  ['acme/net@refs/pr/1', { repository: 'acme/net', revision: 'refs/pr/1' }],
  ...['net', 'a/b/c', './net', '../net', '/net', 's3://net', 'a/b@', 'a/b@../c', 'a/net.onnx', 'layers/typo'].map(
    (path): [string, undefined] => [path, undefined],
  ),
])('%s as a Hub name is %j', (name, expected) => {
  expect(hubNameOf(name)).toEqual(expected);
});

test('HF_HUB_CACHE wins over HF_HOME, and that over XDG_CACHE_HOME', () => {
  const folders = [{ HF_HOME: undefined, XDG_CACHE_HOME: '/x' }, { HF_HOME: '/h' }, { HF_HUB_CACHE: '/c' }].map(
    (set) => {
      setEnvironment(set);
      return sharedCacheFolder();
    },
  );
  expect(folders).toEqual(['/x/huggingface/hub', '/h/hub', '/c']);
});

test('a download is announced, shows progress, fills the shared cache, and is made once', async () => {
  const hub = await mockHub({ ...FILES, 'pytorch_model.bin': 'pickle', 'modeling.py': 'code' });
  const events: unknown[] = [];
  const options = { notify: ({ message }: { message: string }) => events.push(message) };
  const network = await fetched('acme/net', { ...options, onProgress: (...counts) => events.push(counts) });
  expect([network.digest, network.hub]).toEqual([DIGEST, SPEC.hub]);
  expect([events[0], events.at(-1)]).toEqual([
    'Downloading acme/net (300.0 kB) from the Hugging Face Hub.',
    [300_000, 300_000],
  ]);
  expect([...new Set(hub.requests.map(({ file }) => file))]).toEqual([
    'config.json',
    'preprocessor_config.json',
    'processor_config.json',
    'model.safetensors',
  ]);
  expect(Object.keys(FILES).map((name) => readlinkSync(inCache(hub, 'snapshots', COMMIT, name)))).toEqual([
    `../../blobs/${gitHash(CONFIG)}`,
    `../../blobs/${sha256(WEIGHTS)}`,
  ]);
  expect(readFileSync(inCache(hub, 'refs/main'), 'utf8')).toBe(COMMIT);
  expect(readdirSync(inCache(hub, '.no_exist', COMMIT))).toEqual(['preprocessor_config.json', 'processor_config.json']);
  hub.requests.length = 0;
  await fetched();
  await fetched(`acme/net@${COMMIT}`);
  expect(hub.requests.map(({ method, file }) => `${method} ${file}`)).toEqual(['HEAD config.json']);
});

test('a branch is followed to its new commit, and unchanged weights are not downloaded again', async () => {
  const hub = await mockHub(FILES);
  hub.refs['refs/pr/1'] = COMMIT;
  await fetched('acme/net@refs/pr/1');
  hub.commits[OTHER_COMMIT] = { ...FILES, 'config.json': '{}' };
  hub.refs['refs/pr/1'] = OTHER_COMMIT;
  expect([(await fetched('acme/net@refs/pr/1')).hub.commit, downloadsOf(hub).length]).toEqual([OTHER_COMMIT, 1]);
});

test.each([{ HF_HUB_OFFLINE: '1' }, { TRANSFORMERS_OFFLINE: '1' }, { HF_ENDPOINT: CLOSED }])(
  'with %j the cache is used, or the way round is told',
  async (offline) => {
    const hub = await mockHub(FILES);
    await fetched();
    hub.requests.length = 0;
    setEnvironment(offline);
    expect((await fetched()).hub).toEqual(SPEC.hub);
    await expect(fetched('acme/other')).rejects.toThrow(
      /no model at acme\/other, and no repository.*hf download acme\/other/,
    );
    rmSync(inCache(hub, 'snapshots', COMMIT, 'model.safetensors'));
    await expect(fetched()).rejects.toThrow(/model.safetensors of acme\/net is not cached.*hf download acme\/net/);
    expect(hub.requests).toEqual([]);
  },
);

test('a cache of plain files is read, unless it cannot say how images are prepared', async () => {
  const snapshot = Object.entries(FILES).map(([name, content]) => [
    `models--acme--net/snapshots/${COMMIT}/${name}`,
    content,
  ]);
  setEnvironment({
    HF_HUB_CACHE: scratchFolder({ ...Object.fromEntries(snapshot), 'models--acme--net/refs/main': COMMIT }),
  });
  await expect(fetched()).rejects.toThrow(/preprocessor_config.json of acme\/net is not cached.*hf download/);
  writeFileSync(join(sharedCacheFolder(), `models--acme--net/snapshots/${COMMIT}/preprocessor_config.json`), '{}');
  expect((await fetched()).digest).toBe(DIGEST);
});

test.each([
  ['model.safetensors', sha256(WEIGHTS)],
  ['config.json', gitHash(CONFIG)],
])('a damaged %s in the cache is downloaded again, and refused with no Hub', async (name, blob) => {
  const hub = await mockHub(FILES);
  await fetched();
  const damage = () => writeFileSync(inCache(hub, 'blobs', blob), 'damaged');
  damage();
  expect((await fetched()).hub.digests).toEqual(DIGESTS);
  expect(Buffer.from(FILES[name]).equals(readFileSync(inCache(hub, 'snapshots', COMMIT, name)))).toBe(true);
  damage();
  setEnvironment({ HF_HUB_OFFLINE: '1' });
  await expect(fetched()).rejects.toThrow(`${name} is damaged`);
});

test('a model has a damaged file in the cache replaced', async () => {
  const hub = await mockHub(FILES);
  await fetched();
  writeFileSync(inCache(hub, 'blobs', sha256(WEIGHTS)), 'damaged');
  expect(sha256(readFileSync(await weightsOf(SPEC, newStore()).path()))).toBe(sha256(WEIGHTS));
});

test.each<[string, string, number, Record<string, string>, RegExp]>([
  ['a gated repository', 'acme/net', 403, { 'x-error-code': 'GatedRepo' }, /gated.*Accept its terms.*HF_TOKEN/],
  [
    'a bad token',
    'acme/net',
    401,
    { 'x-error-message': 'Invalid credentials in Authorization header' },
    /refused your token/,
  ],
  ['a 403', 'acme/net', 403, { 'x-error-message': 'Ask your admin' }, /forbids access.*"Ask your admin".*HF_TOKEN/],
  ['a long wait', 'acme/net', 429, { 'retry-after': '3600' }, /429 and asked for a wait of 3600 s/],
  ['a mistyped name', 'acme/nte', 0, {}, /no model at acme\/nte, and .* no repository named acme\/nte.*private/],
  ["a mirror's plain 404", 'acme/net', 404, {}, /no model at acme\/net, and .* no repository named acme\/net/],
  ['a wrong revision', 'acme/net@v9', 0, {}, /no branch, tag or commit named "v9"/],
  ['an outage', 'acme/net', 503, {}, /cannot be reached: the server answered 503/],
  ["a captive portal's page", 'acme/net', 200, {}, /does not answer as the Hub does/],
])('%s has its own error', async (_, name, status, headers, cause) => {
  const hub = await mockHub(FILES);
  setEnvironment({ HF_TOKEN: TOKEN });
  hub.onHub = (_request, response) => status && response.writeHead(status, headers).end();
  const error = await fetched(name).catch((thrown) => thrown);
  expect([error.name, error.message]).toEqual(['InputError', expect.stringMatching(cause)]);
  expect(error.message).not.toContain(TOKEN);
});

test.each<['onHub' | 'onCdn', number, Record<string, string>, number]>([
  ['onHub', 408, {}, 300],
  ['onHub', 429, { ratelimit: '"resolvers";r=0;t=1', 'retry-after': '3600' }, 2000],
  ['onHub', 503, { ratelimit: '"resolvers";r=0;t=3600', 'retry-after': 'Thu, 01 Jan 2015 00:00:00 GMT' }, 1000],
  ['onCdn', 429, { ratelimit: '"resolvers";r=9;t=3600', 'retry-after': '0' }, 1000],
])('%s, %i with %j is tried again after %i ms', async (server, status, headers, wait) => {
  const hub = await mockHub(FILES);
  const times: number[] = [];
  const notes: string[] = [];
  hub[server] = (_, response) => times.push(performance.now()) === 1 && response.writeHead(status, headers).end();
  expect((await fetched('acme/net', { notify: ({ message }) => notes.push(message) })).digest).toBe(DIGEST);
  expect(times[1] - times[0]).toBeGreaterThan(wait - 10);
  expect(notes.some((note) => note.startsWith('Waiting'))).toBe(status !== 408);
});

test.each([
  [401, { 'x-error-message': 'Invalid credentials in Authorization header' }, /refused your token/],
  [401, { 'x-error-code': 'RepoNotFound' }, /no repository named/],
  [403, { 'x-error-code': 'GatedRepo' }, /gated/],
])('after %i with %j, what is cached still works, and the rest gets the reason', async (status, headers, reason) => {
  const hub = await mockHub(FILES);
  await fetched();
  setEnvironment({ HF_TOKEN: TOKEN });
  hub.onHub = (_, response) => response.writeHead(status, headers).end();
  const notify = vi.fn();
  expect((await fetched('acme/net', { notify })).hub).toEqual(SPEC.hub);
  expect(notify).toHaveBeenCalledWith({ type: 'warning', message: expect.stringMatching(reason) });
  rmSync(inCache(hub, 'snapshots', COMMIT, 'model.safetensors'));
  await expect(fetched()).rejects.toThrow(reason);
});

test('a repository with only a pickle is refused with the command that exports it', async () => {
  await mockHub({ 'config.json': CONFIG, 'pytorch_model.bin': 'pickle' });
  await expect(fetched()).rejects.toThrow('optimum-cli export onnx --model acme/net');
});

test.each(['../../escape.safetensors', '/escape.safetensors', 'pytorch_model.bin'])(
  'an index may not list %s',
  async (shard) => {
    const index = JSON.stringify({ weight_map: { a: shard } });
    const hub = await mockHub({ 'config.json': CONFIG, 'model.safetensors.index.json': index });
    await expect(fetched()).rejects.toThrow('index.json of acme/net is damaged');
    expect(hub.requests.at(-1)?.file).toBe('model.safetensors.index.json');
  },
);

test.each(['HF_TOKEN', 'the token file'])('a token from %s goes to the Hub, and not to its CDN', async (place) => {
  const hub = await mockHub(FILES);
  if (place === 'HF_TOKEN') setEnvironment({ HF_TOKEN: TOKEN });
  else writeFileSync(join(hub.home, 'token'), `${TOKEN}\n`);
  hub.onHub = ({ url = '' }, response) =>
    url.startsWith('/acme/former') && response.writeHead(307, { location: url.replace('former', 'net') }).end();
  expect(JSON.stringify(await fetched('acme/former'))).not.toContain(TOKEN);
  expect(new Set(hub.requests.map(({ server, token }) => `${server} ${token}`))).toEqual(
    new Set([`hub Bearer ${TOKEN}`, 'cdn undefined']),
  );
});

test('a malformed token is refused without being shown', async () => {
  await mockHub(FILES);
  setEnvironment({ HF_TOKEN: `${TOKEN}\nmore` });
  const { message } = await fetched().catch((error) => error);
  expect([message.includes('Set HF_TOKEN again'), message.includes(TOKEN)]).toEqual([true, false]);
});

test.each([true, false])('a cut connection is resumed (the server takes ranges: %s)', async (takesRanges) => {
  const hub = await mockHub(FILES);
  hub.onCdn = (_, response) =>
    downloadsOf(hub).length === 1 ? cutShort(response) : !takesRanges && response.end(WEIGHTS);
  expect((await fetched()).digest).toBe(DIGEST);
  expect(downloadsOf(hub).map(({ range }) => range)).toEqual([undefined, 'bytes=1000-']);
});

test('a download is resumed after its process is killed', async () => {
  const hub = await mockHub(FILES);
  hub.onCdn = (_, response) => downloadsOf(hub).length === 1 && sendStart(response);
  const { child, ended } = fetchInAnotherProcess();
  const sizes = () => readdirSync(inCache(hub, 'blobs')).map((name) => statSync(inCache(hub, 'blobs', name)).size);
  await vi.waitFor(() => expect(sizes()).toContain(1000), 60_000);
  child.kill('SIGKILL');
  await ended;
  expect([(await fetched()).digest, downloadsOf(hub)[1].range, sizes().length]).toEqual([DIGEST, 'bytes=1000-', 2]);
});

test('a download that was stopped is resumed, and starts again if what it left is wrong', async () => {
  const hub = await mockHub(FILES);
  hub.onCdn = (_, response) => {
    if (downloadsOf(hub).length > 1) return false;
    response.write(Buffer.alloc(1000));
    return setTimeout(() => response.write('more'), 500);
  };
  const stopSecondTime = (bytes: number) => {
    if (bytes > 1000) throw new Error('stopped');
  };
  await expect(fetched('acme/net', { onProgress: stopSecondTime })).rejects.toThrow('stopped');
  expect((await fetched()).digest).toBe(DIGEST);
  expect(downloadsOf(hub).map(({ range }) => range)).toEqual([undefined, 'bytes=1000-', undefined]);
});

test('two processes at once both get the whole file', async () => {
  const hub = await mockHub(FILES);
  const waiting: ServerResponse[] = [];
  hub.onCdn = (_, response) => {
    sendStart(response);
    if (waiting.push(response) === 2) for (const each of waiting) each.end(WEIGHTS.subarray(1000));
    return true;
  };
  const ends = await Promise.all([fetchInAnotherProcess().ended, fetchInAnotherProcess().ended]);
  expect([ends.map(([code]) => code), readdirSync(inCache(hub, 'blobs')).length]).toEqual([[0, 0], 2]);
  expect(sha256(readFileSync(inCache(hub, 'snapshots', COMMIT, 'model.safetensors')))).toBe(sha256(WEIGHTS));
});

test.each([
  ['other bytes', randomBytes(WEIGHTS.length), /came with the hash/],
  ['too few bytes', WEIGHTS.subarray(1), /came with 299999 bytes, not 300000/],
])('%s are refused, and not kept', async (_, bytes, cause) => {
  const hub = await mockHub(FILES);
  hub.onCdn = (_request, response) => response.end(bytes);
  await expect(fetched()).rejects.toThrow(cause);
  expect(readdirSync(inCache(hub, 'blobs'))).toEqual([gitHash(CONFIG)]);
});

test("a known digest wins over a mirror's ETag and commit", async () => {
  const hub = await mockHub(FILES);
  hub.etagOf = () => 'e'.repeat(64);
  await expect(fetched()).rejects.toThrow('came with the hash');
  const from = { repository: 'acme/net', commit: OTHER_COMMIT };
  expect((await fetched('acme/net', {}, [{ fileName: 'net', digest: DIGEST, from }])).digest).toBe(DIGEST);
  setEnvironment({ HF_HOME: scratchFolder() });
  expect(sha256(readFileSync(await weightsOf({ ...SPEC, hub: from }, newStore()).path()))).toBe(sha256(WEIGHTS));
});

test("a model's weights come from their commit, are then at hand, and stay out of the weight store", async () => {
  const [hub, cache] = [await mockHub(FILES), openStore(scratchFolder())];
  hub.commits[OTHER_COMMIT] = { ...FILES, 'model.safetensors': 'newer' };
  hub.refs.main = OTHER_COMMIT;
  const weightStore = new WeightStore(cache);
  expect([await isAtHand(SPEC, weightStore), hub.requests]).toEqual([false, []]);
  expect(await weightsOf(SPEC, weightStore).path()).toBe(inCache(hub, 'snapshots', COMMIT, 'model.safetensors'));
  expect([await isAtHand(SPEC, weightStore), await listAll(cache)]).toEqual([true, []]);
});

test('a conversion is at hand in its own precision', async () => {
  const weightStore = newStore();
  await weightsOf(SPEC, weightStore).converted('net-features-fp32.onnx', async () => WEIGHTS);
  expect([await isAtHand(SPEC, weightStore), await isAtHand({ ...SPEC, precision: 'int8' }, weightStore)]).toEqual([
    true,
    false,
  ]);
});

test('a model refuses weights that are not its own, and takes a copy with --weights where the Hub cannot give them', async () => {
  await mockHub({ ...FILES, 'model.safetensors': 'other' });
  await expect(weightsOf(SPEC, newStore()).files()).rejects.toThrow(/came with the digest.*--weights/);
  const folder = scratchFolder({ 'copy.safetensors': WEIGHTS, 'wrong.safetensors': 'wrong' });
  const given = (name: string) => weightsOf(SPEC, newStore(), join(folder, name)).files();
  expect((await given('copy.safetensors')).main).toBe('copy.safetensors');
  await expect(given('wrong.safetensors')).rejects.toThrow('is not that file');
});

test.each([{ repository: '../net' }, { commit: '..' }, { digests: { '../token': DIGEST } }])(
  'a model may not name %j',
  async (change) => {
    const hub = { repository: 'acme/net', commit: COMMIT, ...change };
    await expect(weightsOf({ ...SPEC, hub }, newStore()).files()).rejects.toThrow('does not name weights');
  },
);

test('a function downloads to its temporary folder, which is cleared', async () => {
  const [hub, temporary] = [await mockHub(FILES), scratchFolder()];
  setEnvironment({ TMPDIR: temporary, AWS_LAMBDA_FUNCTION_NAME: 'plan' });
  const inS3 = new WeightStore(openStore('s3://bucket/cache'));
  const { store } = await new PinnedFiles({ repository: 'acme/net', commit: COMMIT }, DIGEST, inS3).download();
  expect([store.location.startsWith(temporary), readdirSync(hub.home)]).toEqual([true, []]);
  await clearTemporaryFiles([]);
  expect(await listAll(openStore(temporary))).toEqual([]);
});

test.each<[Parameters<typeof networksOf>[0], string[]]>([
  [{ command: 'train', backbone: ['acme/net@v1', 'acme/net+VGG16+acme/other'] }, []],
  [{ command: 'predict', model: 'acme/net', labels: 'acme/names', weights: 'acme/file' }, ['acme/file', 'acme/names']],
  [{ command: 'evaluate', model: 'acme/net' }, ['acme/net']],
  [{ command: 'train', backbone: ['acme/net+/etc/net', 'layers/networks'] }, ['/etc/net', 'layers/networks']],
  [{ command: 'train', backbone: 'acme/net+s3://b/net.onnx' }, ['s3://b/net.onnx']],
  [{ command: 'train', backbone: 's3://b/runs+acme/net' }, ['s3://b/runs', 's3://b/runs+acme/net']],
  [{ command: 'train', backbone: 'acme/net+s3://b/../x' }, ['s3://b/../x', 'acme/net+s3://b/../x']],
])('on AWS, %j must be allowed to read %j', (request, places) => {
  expect(networksOf(request)).toEqual(places);
});

test('a mistyped run is not sent to the Hub if its folder exists, and otherwise gets both explanations', async () => {
  const [hub, cwd] = [await mockHub(FILES), scratchFolder()];
  const { code, stderr } = await graft(['predict', 'runs/flowers', '.'], { cwd });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/^.*no model at runs\/flowers, and .* no repository.*\n$/)]);
  hub.requests.length = 0;
  mkdirSync(join(cwd, 'runs'));
  expect((await graft(['predict', 'runs/flowers', '.'], { cwd })).stderr).toContain('no model at runs/flowers. Name');
  expect(hub.requests).toEqual([]);
});
