// It is JavaScript because check-tools.mjs runs before there is a compiler.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

/**
 * The command for a Python of a version such as `3.13`, on the path or managed by pyenv or uv.
 * @param {string} version
 * @returns {string | undefined}
 */
export function findPython(version) {
  const managed = [join(answer('pyenv', 'prefix', version), 'bin/python'), answer('uv', 'python', 'find', version)];
  return [`python${version}`, 'python3', 'python', ...managed].find(
    (python) => python && answer(python, '--version').startsWith(`Python ${version}.`),
  );
}

/**
 * @param {string} command
 * @param {string[]} args
 * @returns {string}
 */
function answer(command, ...args) {
  return spawnSync(command, args, { encoding: 'utf8' }).stdout?.trim() ?? '';
}
