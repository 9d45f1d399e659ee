import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';
import { scratchFolder } from './support/scratch.js';

test('on a bare machine, npm test names every missing tool at once', () => {
  const empty = scratchFolder();
  const { status, stderr } = spawnSync(process.execPath, [packagePath('scripts/check-tools.mjs')], {
    env: { PATH: empty, CHROMIUM: join(empty, 'chromium') },
    encoding: 'utf8',
  });
  expect(status).toBe(1);
  expect(stderr).toMatch(/Python 3\.13.*C\+\+ compiler.*- tar.*CHROMIUM/s);
});
