// Names all that `npm test` needs and cannot install. It is JavaScript because it runs before there is a compiler.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { findPython } from './find-python.mjs';

/**
 * @param {string} command
 * @param {string[]} args
 * @returns {boolean}
 */
function runs(command, ...args) {
  return spawnSync(command, args, { stdio: 'ignore' }).status === 0;
}

const python = findPython('3.13');
const { CHROMIUM } = process.env;
const isLinuxX64 = process.platform === 'linux' && process.arch === 'x64';

const needs = [
  {
    met: python !== undefined,
    what: 'Python 3.13, for LocalStack and TensorFlow: run "uv python install 3.13" or "pyenv install 3.13"',
  },
  {
    met: python === undefined || runs(python, '-c', 'import venv, ensurepip'),
    what: "Python 3.13's venv module: on Debian or Ubuntu, install python3.13-venv",
  },
  {
    met: runs('c++', '--version'),
    what: "a C++ compiler, for TensorFlow's Node binding: on Debian or Ubuntu, install g++",
  },
  { met: runs('tar', '--version'), what: "tar, for Chromium's libraries" },
  {
    met: CHROMIUM ? existsSync(CHROMIUM) : isLinuxX64,
    what: 'the path of Chromium or Chrome in CHROMIUM; on Linux x64 it can be left unset',
  },
];

const missing = needs.filter(({ met }) => !met).map(({ what }) => `  - ${what}`);
if (missing.length > 0) {
  console.error(
    [
      'npm test needs these, and cannot install them:',
      ...missing,
      '"npm run test:quick" runs fewer tests, and needs none of them.',
    ].join('\n'),
  );
  process.exit(1);
}
