import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A new folder holding `files`, removed after the test file's last test. */
export function scratchFolder(files: Record<string, Uint8Array | string> = {}) {
  const folder = mkdtempSync(join(process.env.GRAFT_TEST_SCRATCH as string, 'folder-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
