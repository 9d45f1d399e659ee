import { existsSync } from 'node:fs';

/** What `owner/name@revision` stands for. */
export interface HubName {
  readonly repository: string;
  /** A branch, a tag or a commit. */
  readonly revision: string;
}

export const DEFAULT_REVISION = 'main';

export const CONFIG_FILE = 'config.json';
export const PROCESSOR_FILE = 'preprocessor_config.json';
/** From version 5, transformers saves the image processor of a model of images and texts inside this file. */
export const JOINT_PROCESSOR_FILE = 'processor_config.json';
/** The files that may say how a checkpoint's images are prepared, beside its config.json. */
export const PROCESSOR_FILES: readonly string[] = [PROCESSOR_FILE, JOINT_PROCESSOR_FILE];
export const WEIGHTS_FILE = 'model.safetensors';
/** Lists the shards of weights that are too large for one file. */
export const INDEX_FILE = 'model.safetensors.index.json';

const REPOSITORY = /^\w[\w.-]{0,95}\/\w[\w.-]{0,95}$/;
const REVISION = /^\w[\w.-]*(\/\w[\w.-]*)*$/;
const FILE_EXTENSION =
  /\.(keras|h5|hdf5|onnx|ort|pb|json|safetensors|bin|pt|pth|ckpt|torchscript|tflite|pkl|zip|tar|gz|tgz|csv|jsonl|parquet|txt|html|jpe?g|png)$/i;

/**
 * Parses `owner/name@revision`. Undefined if it is more likely a path: its first folder exists, or it has a file
 * extension.
 */
export function hubNameOf(name: string): HubName | undefined {
  const [repository, revision = DEFAULT_REVISION, ...rest] = name.split('@');
  if (rest.length > 0 || !isRepository(repository) || !REVISION.test(revision)) return undefined;
  const isPath = FILE_EXTENSION.test(repository) || FILE_EXTENSION.test(name) || existsSync(name.split('/')[0]);
  return isPath ? undefined : { repository, revision };
}

// The Hub allows neither `--` nor `..` in a name. Its cache uses `--` to join the owner and the name.
export function isRepository(name: string): boolean {
  return REPOSITORY.test(name) && !/--|\.\./.test(name);
}

export function isCommit(revision: string): boolean {
  return /^[0-9a-f]{40}$/.test(revision);
}

/** A name with no folder in it, so that it cannot lead out of the cache. */
export function isSafetensorsName(name: string): boolean {
  return /^\w[\w.-]*\.safetensors$/.test(name);
}

export interface HubRevision {
  /** Such as `facebook/dinov2-small`. */
  readonly repository: string;
  readonly commit: string;
  /** The digest of each file that was read, by the file's name. */
  readonly digests?: Readonly<Record<string, string>>;
}
