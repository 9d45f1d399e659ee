import { versionOfFile } from '../models/model.js';
import { RESULTS } from '../run/run.js';
import type { Store } from '../storage/store.js';
import { commandLine } from '../wording.js';
import { describeVersion, readVersionFiles, type Version, type VersionFiles } from './version.js';
import { type ListedVersion, Versions } from './versions.js';

/** The versions of a run folder, whose own `model.json` and other results are copies of the live version's. */
export function openRunVersions(run: Store): Versions {
  return new Versions(run, {
    readId: async (): Promise<string | undefined> =>
      (await run.stat(RESULTS.model)) && versionOfFile(await run.read(RESULTS.model)),
    readUnlisted: async () => {
      const files = await readVersionFiles(run);
      const modified = (await run.stat(RESULTS.model))?.modified ?? Date.now();
      return { files, version: describeVersion(files, new Date(modified).toISOString()) };
    },
    write: async (_: Version, files: VersionFiles): Promise<void> => {
      for (const name of Object.values(RESULTS))
        if (!(name in files) && (await isOwnResult(run, name))) await run.remove(name);
      // The model goes last, so that a copy that was cut short still has the old id, and is written again.
      const { [RESULTS.model]: model, ...others } = files;
      await run.writeAll({ ...others, [RESULTS.model]: model });
    },
  });
}

/** Whether a run's folder has this file from Graft. Not every run lists its images, so such a list may be the user's. */
export async function isOwnResult(run: Store, name: string): Promise<boolean> {
  if (!(await run.stat(name))) return false;
  if (name !== RESULTS.examples && name !== RESULTS.originals) return true;
  const start = Buffer.from(await run.read(name, { length: 64 })).toString();
  return /^origin,labels?,split(,group)?(,digest)?\n/.test(start);
}

/** Says that a version of a run did not go live, and what to do. */
export function describeHeldBack({ id, heldBack }: ListedVersion, run: string): string {
  return `Version ${id} is stored, but ${run} keeps its live version. ${heldBack} To use the new one anyway, train with --force, or run: ${commandLine(['graft', 'rollback', run, id])}`;
}
