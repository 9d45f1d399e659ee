/** The layout of the folder that `serve --keep-unsure` fills, which `monitor` and `review` must recognise. */

import { existsSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../errors.js';
import type { Format } from '../images/formats.js';

/** A hidden subfolder. It holds an empty file for each image that a person has decided on, of the same name. */
export const UNSURE_MARKER = '.graft-unsure';

const NAME = /^unsure-[0-9a-f]{32}\.[a-z]+$/;

export function nameUnsureImage(digest: string, format: Format): string {
  return `unsure-${digest}.${format === 'netpbm' ? 'pnm' : format}`;
}

/** It goes by the name, which a copy or an upload keeps. */
export function isUnsureImage(origin: string): boolean {
  return NAME.test(basename(origin));
}

export function locatePin(path: string): string {
  return join(dirname(path), UNSURE_MARKER, basename(path));
}

/** Keeps a server from ever deleting this image, if it is in a server's sample. */
export function pinUnsureImage(origin: string): void {
  const pin = locatePin(origin);
  if (!isUnsureImage(origin) || !existsSync(dirname(pin)) || existsSync(pin)) return;
  try {
    writeFileSync(pin, '');
  } catch (error) {
    throw new InputError(
      `Cannot write in ${dirname(pin)} (${(error as NodeJS.ErrnoException).code}), so a server might delete this image, and that was not saved. Get permission, or review a copy of the folder.`,
    );
  }
}
