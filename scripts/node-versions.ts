import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../layers/assets.js';

/** A Node binary of a major version, installed from npm into `.cache/` on first use. */
export function nodeOfVersion(major: number): string {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const system = `${process.platform}-${process.arch}`;
  const name = system === 'darwin-arm64' ? `node-bin-${system}` : `node-${system}`;
  const folder = packagePath('.cache', `node-${major}`);
  const binary = join(folder, 'node_modules', name, 'bin/node');
  if (!existsSync(binary)) {
    mkdirSync(folder, { recursive: true });
    execFileSync('npm', ['install', '--prefix', folder, '--no-save', '--ignore-scripts', `${name}@${major}`], {
      stdio: 'pipe',
    });
  }
  return binary;
}
