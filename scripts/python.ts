import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../layers/assets.js';
import { findPython } from './find-python.mjs';

/** The Python of a virtual environment in `.cache/`, made on first use from a file that pins every package. */
export function pythonWith(name: string, requirements: string, version?: string): string {
  const folder = packagePath('.cache', name);
  const python = join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
  const stamp = join(folder, 'requirements.txt');
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(stamp) && existsSync(python) && readFileSync(stamp, 'utf8') === wanted) return python;

  console.error(`Installing ${name} in ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  execFileSync(requirePython(name, version), ['-m', 'venv', folder], { stdio: 'inherit' });
  execFileSync(python, ['-m', 'pip', 'install', '--quiet', '--no-compile', '--no-deps', '-r', requirements], {
    stdio: 'inherit',
  });
  writeFileSync(stamp, wanted);
  return python;
}

function requirePython(purpose: string, version: string = '3'): string {
  const found = findPython(version);
  if (found) return found;
  throw new Error(
    `${purpose} needs Python ${version}. Install it, for example with "uv python install ${version}" or "pyenv install ${version}".`,
  );
}
