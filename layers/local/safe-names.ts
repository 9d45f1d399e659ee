/** Turns labels and origins, which may hold any text, into names that every file system takes. */

import { hasImageExtension, isClutter } from '../datasets/file-names.js';
import { stemOf } from '../datasets/paths.js';
import type { Format } from '../images/formats.js';
import { digestOf } from '../storage/digest.js';

// Most file systems allow 255, and a suffix and an extension must fit too.
const MAX_NAME_BYTES = 200;
const SUFFIX_LENGTH = 8;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;
const EXTENSIONS: Partial<Record<Format, string>> = { jpeg: 'jpg', netpbm: 'pnm' };

/** One visible name, with no separator in it. Text that is such a name already stays as it is. */
export function safeName(text: string): string {
  let name = '';
  for (const character of text.replace(/[\p{Cc}\p{Cs}<>:"/\\|?*]/gu, '_')) {
    if (Buffer.byteLength(name + character) > MAX_NAME_BYTES) break;
    name += character;
  }
  name = name.replace(/^[. ]|[. ]$/g, '_');
  return name === '' || WINDOWS_DEVICE.test(name) || isClutter(name) ? `x_${name}` : name;
}

/** Adds a short hash of `content`, which sets the name apart in the same way in every run. */
export function withHash(name: string, content: string | Uint8Array): string {
  return `${name}-${digestOf(content).slice(0, SUFFIX_LENGTH)}`;
}

/** Equal for names that macOS or Windows would take for one. */
export function foldedName(name: string): string {
  return name.normalize().toUpperCase().toLowerCase().normalize();
}

/** An image's own name. One with no image extension, such as a row of a Parquet file, gets that of its format. */
export function imageNameOf(origin: string, format: Format): { readonly stem: string; readonly extension: string } {
  const name = origin.split(/[\\/]/).at(-1) as string;
  if (!hasImageExtension(name)) return { stem: safeName(name), extension: `.${EXTENSIONS[format] ?? format}` };
  return { stem: safeName(stemOf(name)), extension: name.slice(stemOf(name).length) };
}
