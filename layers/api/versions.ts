import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { openStore } from '../storage/locations.js';
import { openRunVersions } from '../versions/run-folder.js';
import type { ListedVersion, Versions } from '../versions/versions.js';
import { type Abortable, unlessAborted } from './abort.js';

export type VersionsOptions = RequestInput<'versions'> & Abortable;
export type RollbackOptions = RequestInput<'rollback'> & Abortable;

/** The versions of a run folder or, with `env`, of a published name. The oldest comes first. */
export async function listVersions({ signal, ...options }: VersionsOptions): Promise<ListedVersion[]> {
  const request = parseRequest('versions', options);
  return unlessAborted(signal, async () => (await openVersions(request)).list());
}

/** Makes the version before the live one live, or the version `to`, and returns it. */
export async function rollback({ signal, ...options }: RollbackOptions): Promise<ListedVersion> {
  const request = parseRequest('rollback', options);
  const versions = await unlessAborted(signal, () => openVersions(request));
  return versions.rollBack(request.to);
}

async function openVersions({ run }: { readonly run: string; readonly env?: string }): Promise<Versions> {
  const versions = openRunVersions(openStore(run));
  if ((await versions.list()).length > 0) return versions;
  throw new InputError(
    `There is no model at ${run}. Name the folder that "graft train" wrote or, with --env, a published name.`,
  );
}
