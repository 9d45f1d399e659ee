import { imagesInJson } from '../contracts/endpoint.js';
import { HttpError } from '../http/http-error.js';
import { measureJson, parseJson } from '../json.js';
import { MAX_FILES, tooManyFiles } from './file-limit.js';

const DATA_URL_PREFIX = /^data:[^,]{0,200};base64,/i;
// Node's decoder skips what it does not know, so it would turn a path or an address into bytes without complaint.
const NOT_BASE64 = /[^\w+/=\s-]/;
// A list in an object.
const DEEPEST = 2;

/** By content, since `fetch` and `curl` do not label a string as JSON unless told to. No image format starts with `{`. */
export function isJsonObject(body: Buffer): boolean {
  return /^\s*\{/.test(body.toString('latin1', 0, 64));
}

/** The files in `{"image": "…"}` or `{"images": ["…"]}`, each in base64 or as a data URL. @throws {HttpError} */
export function filesInJson(body: Buffer): Uint8Array[] {
  const json = body.toString();
  // Parsed and checked, millions of tiny values would take a hundred times the memory of their text.
  const { depth, values } = measureJson(json);
  if (depth <= DEEPEST && values > MAX_FILES + 1) throw tooManyFiles();
  const { data } = imagesInJson.safeParse(depth <= DEEPEST ? parseJson(json) : undefined);
  if (!data)
    throw new HttpError(
      415,
      'The JSON must be {"image": "BASE64"} or {"images": ["BASE64", …]}, and nothing else. Options such as topK go in the query. Graft opens no path and fetches no address.',
    );
  return 'image' in data
    ? [decodeBase64(data.image, 'image')]
    : data.images.map((text, index) => decodeBase64(text, `images[${index}]`));
}

function decodeBase64(text: string, field: string): Uint8Array {
  const base64 = text.replace(DATA_URL_PREFIX, '');
  if (!NOT_BASE64.test(base64)) return Buffer.from(base64, 'base64');
  throw new HttpError(
    415,
    `${field} is not base64. Send the file's bytes in base64 or as a data URL: Graft opens no path and fetches no address.`,
  );
}
