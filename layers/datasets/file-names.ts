/** What a file's name says of it. Browsers run this too. */

import { nameOf } from './paths.js';

const SYSTEM_NAMES =
  /^(\..*|__MACOSX|__pycache__|@eaDir|[#@]recycle|@Recently-Snapshot|#snapshot|RECYCLER|Network Trash Folder|\$RECYCLE\.BIN|System Volume Information|lost\+found|(eh)?thumbs\.db|desktop\.ini|Icon\r|_READY|_SUCCESS|_temporary|_+checkpoints?|.*_\$folder\$)$/is;
// Formats that Graft cannot decode are here too, so that such a file is reported as skipped and not ignored.
const IMAGE_EXTENSION =
  /\.(jpe?g?|jfif|pjpeg|a?png|webp|gif|tiff?|avif|bmp|dib|hei[cf]|hif|jxl|jp2|svg|psd|p[bgnp]m|tga|dcm|dng|cr[23]|nef|arw|raf|orf|rw2)$/i;

/** Whether a file or folder is hidden, or was left behind by an operating system or a tool. */
export function isClutter(key: string): boolean {
  return SYSTEM_NAMES.test(nameOf(key));
}

export function hasImageExtension(name: string): boolean {
  return IMAGE_EXTENSION.test(name);
}
