import { counted } from '../wording.js';
import type { Dataset, Finding, LabelledFile } from './dataset.js';
import { listFiles } from './listing.js';

/** Finds the images under a folder. Each one's class is the top folder that it is in. */
export async function findLabelled(data: string): Promise<Dataset> {
  const files: LabelledFile[] = [];
  const loose: string[] = [];
  for (const { key, ...file } of await listFiles(data)) {
    if (key.includes('/')) files.push({ ...file, label: key.slice(0, key.indexOf('/')).normalize() });
    else loose.push(file.origin);
  }
  const message = `Left out ${counted(loose.length, 'image')} with no class folder.`;
  const findings: Finding[] = loose.length > 0 ? [{ kind: 'unlabelled', message, origins: loose }] : [];
  return { files, skipped: [], findings };
}
