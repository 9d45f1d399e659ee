/** The environment variables that Hugging Face's own tools obey. */

import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../../errors.js';

const DEFAULT_ENDPOINT = 'https://huggingface.co';
const DEFAULT_TIMEOUT_SECONDS = 10;
const MAX_TIMEOUT_SECONDS = 3600;

export function sharedCacheFolder(): string {
  return pathIn('HF_HUB_CACHE') ?? pathIn('HUGGINGFACE_HUB_CACHE') ?? join(homeFolder(), 'hub');
}

/** The variable that forbids requests, if one does. As in huggingface_hub, the first that has a value decides. */
export function findOfflineVariable(): string | undefined {
  const variable = ['HF_HUB_OFFLINE', 'TRANSFORMERS_OFFLINE'].find((name) => process.env[name]);
  return variable && isOn(process.env[variable]) ? variable : undefined;
}

/** With no slash at the end. */
export function endpoint(): string {
  const given = process.env.HF_ENDPOINT || DEFAULT_ENDPOINT;
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url.href.replace(/\/+$/, '');
  throw new InputError(`HF_ENDPOINT must be a URL such as ${DEFAULT_ENDPOINT}, with no user name or password in it.`);
}

/** How long to wait for the description of a file. */
export function timeoutSeconds(): number {
  const given = Number(process.env.HF_HUB_ETAG_TIMEOUT);
  return given > 0 ? Math.min(Math.ceil(given), MAX_TIMEOUT_SECONDS) : DEFAULT_TIMEOUT_SECONDS;
}

export function token(): string | undefined {
  if (isOn(process.env.HF_HUB_DISABLE_IMPLICIT_TOKEN)) return undefined;
  const found = (process.env.HF_TOKEN || process.env.HUGGING_FACE_HUB_TOKEN)?.trim() || savedToken();
  // `fetch` would refuse such a header with an error that quotes it.
  if (found && /[^!-~]/.test(found))
    throw new InputError(
      'Your Hugging Face token has a space or another character that no token has. Set HF_TOKEN again, or run "hf auth login".',
    );
  return found || undefined;
}

/** As `hf auth login` writes it. */
function savedToken(): string | undefined {
  try {
    return readFileSync(pathIn('HF_TOKEN_PATH') ?? join(homeFolder(), 'token'), 'utf8').trim();
  } catch {
    return undefined;
  }
}

function homeFolder(): string {
  return pathIn('HF_HOME') ?? join(pathIn('XDG_CACHE_HOME') ?? join(homedir(), '.cache'), 'huggingface');
}

function pathIn(variable: string): string | undefined {
  const path = process.env[variable];
  return path ? resolve(path.replace(/^~(?=$|[\\/])/, () => homedir())) : undefined;
}

function isOn(value: string = ''): boolean {
  return /^(1|on|yes|true)$/i.test(value);
}
