import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { openStore } from '../storage/locations.js';
import { Registry } from '../versions/registry.js';
import { openRunVersions } from '../versions/run-folder.js';
import type { ListedVersion, Versions } from '../versions/versions.js';
import { type Abortable, unlessAborted } from './abort.js';

export type VersionsOptions = RequestInput<'versions'> & Abortable;
export type RollbackOptions = RequestInput<'rollback'> & Abortable;

export interface NamedVersion extends ListedVersion {
  /** Present when the versions are of several published names. */
  readonly name?: string;
}

/**
 * The versions of a run folder or, with `env`, of a published name. The oldest comes first. With `env` alone, it gives
 * the live version of each published name.
 */
export async function listVersions({ signal, ...options }: VersionsOptions): Promise<NamedVersion[]> {
  const { run, env } = parseRequest('versions', options);
  if (run !== undefined) return unlessAborted(signal, async () => (await openVersions({ run, env })).list());
  if (env !== undefined) return unlessAborted(signal, async () => listLiveVersions(await openRegistry(env)));
  throw new InputError('Name a run folder, or give --env to see what is live in an environment.');
}

/** Makes the version before the live one live, or the version `to`, and returns it. */
export async function rollback({ signal, ...options }: RollbackOptions): Promise<ListedVersion> {
  const request = parseRequest('rollback', options);
  const versions = await unlessAborted(signal, () => openVersions(request));
  return versions.rollBack(request.to);
}

async function openRegistry(env: string): Promise<Registry> {
  const { findDeployment } = await import('../aws/deployment.js');
  return new Registry((await findDeployment(env)).bucket);
}

async function listLiveVersions(registry: Registry): Promise<NamedVersion[]> {
  const versions: NamedVersion[] = [];
  for (const name of await registry.names())
    for (const version of await registry.openVersions(name).list())
      if (version.live) versions.push({ name, ...version });
  return versions;
}

async function openVersions({ run, env }: { readonly run: string; readonly env?: string }): Promise<Versions> {
  if (env !== undefined) {
    const registry = await openRegistry(env);
    await registry.current(run);
    return registry.openVersions(run);
  }
  const versions = openRunVersions(openStore(run));
  if ((await versions.list()).length > 0) return versions;
  throw new InputError(
    `There is no model at ${run}. Name the folder that "graft train" wrote or, with --env, a published name.`,
  );
}
