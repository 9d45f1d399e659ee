import type { IncomingMessage } from 'node:http';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import { messageOf } from '../errors.js';
import { HttpError } from '../http/http-error.js';
import { byteSize } from '../wording.js';
import { MAX_FILES, tooManyFiles } from './file-limit.js';
import { filesInJson, isJsonObject } from './json-body.js';
import type { Reservation } from './queue-limit.js';

export interface Upload {
  /** The client's name for the file. It is never used as a path. */
  readonly name?: string;
  readonly file: Uint8Array;
}

// Each image also takes memory for its pixels and its row. Counting that limits a flood of tiny files too.
const BYTES_PER_IMAGE = 250e3;

/** The body as one image, each file of a form, or each base64 file in JSON. @throws {HttpError} */
export async function readUploads(
  request: IncomingMessage,
  maxBytes: number,
  reservation: Reservation,
): Promise<Upload[]> {
  const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = request.headers;
  if (encoding !== 'identity') throw new HttpError(415, `The body is encoded as ${encoding}. Send the image as it is.`);
  const body = await reservation.awaitClient(readBody(request, maxBytes, reservation));
  if (body.length === 0)
    throw new HttpError(400, 'The body is empty. Send an image, or a form with images as its files.');
  const uploads = await uploadsIn(body, type);
  if (uploads.length === 0)
    throw new HttpError(
      400,
      'The form has no file. Attach the images themselves: Graft opens no path and fetches no address.',
    );
  if (uploads.length > MAX_FILES) throw tooManyFiles();
  await reservation.take(uploads.length * BYTES_PER_IMAGE);
  return uploads;
}

async function uploadsIn(body: Buffer, contentType: string): Promise<Upload[]> {
  if (/^multipart\/form-data\b/i.test(contentType)) return filesInForm(body, contentType);
  return (isJsonObject(body) ? filesInJson(body) : [body]).map((file) => ({ file }));
}

// Bytes are reserved as they arrive, so a client that only announces a large body does not fill the queue.
async function readBody(request: IncomingMessage, maxBytes: number, reservation: Reservation): Promise<Buffer> {
  const requireWithinLimit = (bytes: number): void => {
    if (bytes > maxBytes)
      throw new HttpError(
        413,
        `The body is over the limit of ${byteSize(maxBytes)}. Send less at once, or raise --max-body.`,
      );
  };
  const announced = Number(request.headers['content-length'] ?? 0);
  requireWithinLimit(announced);
  await reservation.expect(announced + BYTES_PER_IMAGE);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      length += chunk.length;
      requireWithinLimit(length);
      await reservation.take(chunk.length);
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, 'The body was cut short. Send it again.');
  }
  return Buffer.concat(chunks);
}

async function filesInForm(body: Buffer, type: string): Promise<Upload[]> {
  const parts: { name?: string; chunks: Buffer[] }[] = [];
  await new Promise<void>((resolve, reject) => {
    const headers: BusboyHeaders = { 'content-type': type };
    const form = new Busboy({ headers, preservePath: true, limits: { files: MAX_FILES + 1, fields: 0 } });
    form.on('file', (_, stream, name) => {
      const chunks: Buffer[] = [];
      parts.push({ name, chunks });
      stream.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
    });
    form.on('finish', resolve).on('error', reject).end(body);
  }).catch((error: unknown) => {
    throw new HttpError(
      400,
      `The form cannot be read (${messageOf(error)}). Let your HTTP library make it, with its own Content-Type.`,
    );
  });
  // Buffer.concat copies the bytes. A slice of the body would make postMessage send a worker the whole body.
  return parts.map(({ name, chunks }) => ({ name: name || undefined, file: Buffer.concat(chunks) }));
}
