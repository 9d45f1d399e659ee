import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { packagePath } from '../layers/assets.js';
import { pythonWith } from '../scripts/python.js';

export type Command = readonly string[];

export interface Measurement {
  readonly seconds: number;
  /** The most that the process and its descendants held at once. 0 where there is no /proc. */
  readonly peakBytes: number;
  readonly stdout: string;
}

const SAMPLE_MS = 200;

export function graft(...args: Command): Command {
  return [process.execPath, packagePath('dist/cli/bin.cjs'), ...args];
}

export function peer(script: string, ...args: Command): Command {
  return [pythonWith('peers', peerPath('requirements.txt')), peerPath(script), ...args];
}

/** PyTorch takes several gigabytes, so it is installed only for the peers that need it. */
export function torchPeer(script: string, ...args: Command): Command {
  return [pythonWith('torch-peers', peerPath('torch-requirements.txt')), peerPath(script), ...args];
}

function peerPath(name: string): string {
  return packagePath('bench/peers', name);
}

/** Times a whole process. */
export async function measure([program, ...args]: Command): Promise<Measurement> {
  // Where these are set, they hold NumPy to older and slower kernels.
  const { OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE, ...env } = process.env;
  const started = performance.now();
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  let peakBytes = 0;
  const sampler = setInterval(() => {
    peakBytes = Math.max(peakBytes, highWaterMark(String(child.pid)));
  }, SAMPLE_MS);
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  clearInterval(sampler);
  if (code !== 0) throw new Error(`${args.join(' ')} failed:\n${stderr}`);
  return { seconds: (performance.now() - started) / 1000, peakBytes, stdout };
}

export function highWaterMark(pid: string): number {
  try {
    const own = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
    const children = readdirSync(`/proc/${pid}/task`).flatMap(
      (task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
    );
    return children.reduce((total, child) => total + highWaterMark(child), own);
  } catch {
    return 0;
  }
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export async function inScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'graft-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
