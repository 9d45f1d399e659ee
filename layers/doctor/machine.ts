import { type ExecFileException, execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { promisify } from 'node:util';
import { packagePath } from '../assets.js';
import { messageOf } from '../errors.js';
import { type CacheOptions, openCache } from '../features/open-cache.js';
import { requireSupportedPlatform } from '../networks/onnx/runtime.js';
import { isS3 } from '../storage/locations.js';
import { byteSize } from '../wording.js';
import { type Check, type CheckResult, checksOf, failure, firstLine, ok, warning } from './check.js';
import { checkGpu } from './gpu.js';
import type { Probe } from './probe.js';

const PROBE_SECONDS = 60;
// `least` holds the features of 10,000 images, and `ample` a large network with its conversion.
const FREE_BYTES = { least: 1e8, ample: 2e9 } as const;
// From Node's release schedule, by major version.
const NODE_END_OF_LIFE: Readonly<Record<string, string | undefined>> = {
  20: '2026-04-30',
  21: '2024-06-01',
  22: '2027-04-30',
  23: '2025-06-01',
  24: '2028-04-30',
  25: '2026-06-01',
  26: '2029-04-30',
};
const REINSTALL = 'Install again on this machine, with optional dependencies: npm ci --include=optional';
const MOVE_CACHE = 'name another folder with --cache-dir or GRAFT_CACHE_DIR';

export function checkMachine(options: CacheOptions, signal?: AbortSignal): Promise<Check[]> {
  const probes: readonly Probe[] = ['ONNX Runtime', 'sharp', '@napi-rs/image', 'DuckDB', 'Embedded network'];
  return checksOf({
    Node: checkNode(process.versions.node),
    Platform: checkPlatform(`${process.platform} ${process.arch}`),
    ...Object.fromEntries(probes.map((name) => [name, probe(name, signal)])),
    Cache: checkCache(options),
    ...checkGpu(() => probe('GPU', signal)),
  });
}

export function checkNode(version: string, today: Date = new Date()): CheckResult {
  const { engines } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { engines: { node: string } };
  const oldest = engines.node.replace('>=', '');
  const fix = 'Install a current Node from https://nodejs.org';
  if (version.localeCompare(oldest, 'en', { numeric: true }) < 0)
    return failure(`${version} is older than ${oldest}`, fix);
  const endOfLife = NODE_END_OF_LIFE[version.split('.')[0]];
  if (endOfLife === undefined || today < new Date(endOfLife)) return ok(version);
  return warning(`${version} works, but reached its end of life on ${endOfLife} and gets no security fixes`, fix);
}

export function checkPlatform(platform: string): CheckResult {
  try {
    requireSupportedPlatform(platform);
    return ok(platform);
  } catch (error) {
    return failure(`${platform} is not supported`, messageOf(error));
  }
}

async function probe(name: Probe, signal?: AbortSignal): Promise<CheckResult> {
  const args = [packagePath('dist/layers/doctor/probe.js'), name];
  try {
    const { stdout } = await promisify(execFile)(process.execPath, args, { signal, timeout: PROBE_SECONDS * 1000 });
    return ok(firstLine(stdout));
  } catch (error) {
    const { killed, signal: crash, code, stdout } = error as ExecFileException;
    if (killed) return failure(`gave no answer in ${PROBE_SECONDS} s`, REINSTALL);
    if (crash)
      return failure(`crashed with ${crash}`, `Use a Node built for this CPU, with no emulation. ${REINSTALL}`);
    const [cause, fix = REINSTALL] = (stdout?.trim() || `it ended with ${code}`).split('\n');
    return failure(`does not work: ${firstLine(cause)}`, fix);
  }
}

async function checkCache(options: CacheOptions): Promise<CheckResult> {
  try {
    const cache = openCache(options);
    const key = `doctor-${randomUUID()}`;
    await cache.write(key, 'Can Graft write here?');
    await cache.remove(key);
    if (isS3(cache.location)) return ok(`${cache.location} is writable`);
    const { bavail, bsize } = await statfs(cache.location);
    return checkFreeSpace(cache.location, bavail * bsize);
  } catch (error) {
    return failure(firstLine(messageOf(error)), `Make it writable, or ${MOVE_CACHE}`);
  }
}

export function checkFreeSpace(folder: string, freeBytes: number): CheckResult {
  if (freeBytes >= FREE_BYTES.ample) return ok(`${folder} is writable, with ${byteSize(freeBytes)} free`);
  return (freeBytes < FREE_BYTES.least ? failure : warning)(
    `${folder} has only ${byteSize(freeBytes)} free`,
    `Run "graft cache --clear --networks", or ${MOVE_CACHE}`,
  );
}
