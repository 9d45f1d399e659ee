import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../errors.js';
import { statusOf } from './aws-faults.js';
import { queuedRequest, s3Fault, uploadClient } from './s3-client.js';
import { listInParallel, type Page, type PageRequest } from './s3-listing.js';
import { type Body, type Entry, FileError, type ListOptions, type ReadOptions, type Store } from './store.js';

const BODY_ATTEMPTS = 4;
const RACE_ATTEMPTS = 8;

export class S3Store implements Store {
  readonly location: string;

  /** `prefix` is empty or ends in a slash. */
  constructor(
    private readonly bucket: string,
    private readonly prefix: string,
  ) {
    this.location = `s3://${bucket}/${prefix}`.slice(0, -1);
  }

  /** Not `new URL`: keys hold `#`, `?` and `%` as they are. */
  static parse(uri: string): { readonly bucket: string; readonly prefix: string } {
    const match = /^s3:\/\/([\w.-]{3,255})(?:\/(.*))?$/s.exec(uri);
    if (!match) throw new InputError(`${uri} is not an S3 URI. Write it as s3://bucket/folder/.`);
    return { bucket: match[1], prefix: match[2] ?? '' };
  }

  static at(uri: string): S3Store {
    const { bucket, prefix } = S3Store.parse(uri);
    return new S3Store(bucket, prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`);
  }

  locate(key: string): string {
    return `s3://${this.bucket}/${this.prefix}${key}`;
  }

  child(folder: string): Store {
    return S3Store.at(this.locate(folder));
  }

  list(options: ListOptions = {}): AsyncIterable<Entry> {
    return listInParallel((request) => this.readPage(request), options);
  }

  async stat(key: string): Promise<Entry | undefined> {
    try {
      const { ContentLength = 0, ETag } = await queuedRequest(this.bucket, ({ sdk, client }) =>
        client.send(new sdk.HeadObjectCommand(this.address(key))),
      );
      return { key, size: ContentLength, etag: ETag };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw s3Fault(error, `read ${this.locate(key)}`);
    }
  }

  async read(key: string, { length, offset = 0, etag }: ReadOptions = {}): Promise<Uint8Array> {
    const input = {
      ...this.address(key),
      IfMatch: etag,
      Range: length ? `bytes=${offset}-${offset + length - 1}` : undefined,
    };
    for (let attempt = 1; ; attempt++) {
      let answered = false;
      try {
        return await queuedRequest(this.bucket, async ({ sdk, client }) => {
          const { Body } = await client.send(new sdk.GetObjectCommand(input));
          answered = true;
          return (await Body?.transformToByteArray()) ?? new Uint8Array();
        });
      } catch (error) {
        // 416: a range past the end.
        if (statusOf(error) === 416) return new Uint8Array();
        // The SDK retries requests, but not a body that is cut after the headers have come.
        if (!answered || attempt === BODY_ATTEMPTS) throw readFault(error, this.locate(key));
        await sleep(100 * 2 ** attempt * Math.random());
      }
    }
  }

  async write(key: string, body: Body): Promise<void> {
    const object = { ...this.address(key), ContentType: contentTypeOf(key) };
    try {
      if (typeof body === 'string' || body instanceof Uint8Array) {
        const input = { ...object, Body: body, ContentLength: Buffer.byteLength(body) };
        await queuedRequest(this.bucket, ({ sdk, client }) => client.send(new sdk.PutObjectCommand(input)));
      } else {
        const { Upload } = await import('@aws-sdk/lib-storage');
        const params = { ...object, Body: Readable.from(body, { objectMode: false }) };
        await new Upload({ client: await uploadClient(this.bucket), params, partSize: 16 * 2 ** 20 }).done();
      }
    } catch (error) {
      throw s3Fault(error, `write ${this.locate(key)}`);
    }
  }

  async create(key: string, text: string): Promise<boolean> {
    const input = { ...this.address(key), ContentType: contentTypeOf(key), Body: text, IfNoneMatch: '*' };
    for (let attempt = 1; ; attempt++) {
      try {
        await queuedRequest(this.bucket, ({ sdk, client }) => client.send(new sdk.PutObjectCommand(input)));
        return true;
      } catch (error) {
        // If an answer is lost, the SDK's retry finds the object that its own first attempt wrote.
        if (statusOf(error) === 412) return new TextDecoder().decode(await this.read(key)) === text;
        // 409: another write to this key is under way, and may yet fail.
        if (statusOf(error) !== 409 || attempt === RACE_ATTEMPTS) throw s3Fault(error, `write ${this.locate(key)}`);
        await sleep(100 * 2 ** attempt * Math.random());
      }
    }
  }

  async writeAll(files: Readonly<Record<string, Body>>): Promise<void> {
    const earlier = new Map<string, Uint8Array | undefined>();
    try {
      for (const [key, body] of Object.entries(files)) {
        // Saved before the write, because a write can be stored even though it fails here, if its answer is lost.
        earlier.set(key, (await this.stat(key)) && (await this.read(key)));
        await this.write(key, body);
      }
    } catch (error) {
      // S3 has no transaction, so this is the most that can be done. The first fault is the one to report.
      await Promise.allSettled(
        [...earlier].map(([key, before]) => (before ? this.write(key, before) : this.remove(key))),
      );
      throw error;
    }
  }

  async remove(key: string): Promise<void> {
    try {
      await queuedRequest(this.bucket, ({ sdk, client }) =>
        client.send(new sdk.DeleteObjectCommand(this.address(key))),
      );
    } catch (error) {
      throw s3Fault(error, `delete ${this.locate(key)}`);
    }
  }

  // Starting an upload needs the same permission as writing, and makes no object.
  async writeObstacle(key: string): Promise<string | undefined> {
    try {
      await queuedRequest(this.bucket, async ({ sdk, client }) => {
        const { UploadId } = await client.send(new sdk.CreateMultipartUploadCommand(this.address(key)));
        // Not everyone who may write may abort, and an upload with no parts holds nothing.
        await client.send(new sdk.AbortMultipartUploadCommand({ ...this.address(key), UploadId })).catch(() => {});
      });
    } catch (error) {
      if ((error as Error).name === 'NoSuchBucket') return `there is no bucket "${this.bucket}"`;
      if ((error as Error).name === 'AccessDenied') return 'your AWS credentials are denied s3:PutObject there';
      // Any other error may be temporary, or may affect only multipart uploads, so it is not reported.
    }
    return undefined;
  }

  // By key, not by continuation token: LocalStack cannot read back a token for a key that is not ASCII.
  private async readPage({ prefix, after, byFolder }: PageRequest, token?: string): Promise<Page> {
    const input = {
      Bucket: this.bucket,
      Prefix: this.prefix + prefix,
      Delimiter: byFolder ? '/' : undefined,
      ...(token ? { ContinuationToken: token } : { StartAfter: after && this.prefix + after }),
    };
    const answer = await queuedRequest(this.bucket, ({ sdk, client }) =>
      client.send(new sdk.ListObjectsV2Command(input)),
    ).catch((error: unknown) => {
      throw s3Fault(error, `list ${this.location}/`);
    });
    const { Contents = [], CommonPrefixes = [], IsTruncated, NextContinuationToken } = answer;
    // A page that met only delete markers has no last key.
    if (IsTruncated && Contents.length + CommonPrefixes.length === 0)
      return this.readPage({ prefix, after, byFolder }, NextContinuationToken);
    return {
      entries: Contents.map(({ Key = '', Size = 0, ETag }) => ({
        key: Key.slice(this.prefix.length),
        size: Size,
        etag: ETag,
      })),
      folders: CommonPrefixes.map(({ Prefix = '' }) => Prefix.slice(this.prefix.length)),
      isLast: !IsTruncated,
    };
  }

  private address(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + key };
  }
}

function readFault(error: unknown, location: string): Error {
  const { name } = error as Error;
  if (name === 'NoSuchKey') return new FileError(location, 'no such file');
  if (name === 'InvalidObjectState') return new FileError(location, 'it is archived and must be restored first');
  if (statusOf(error) === 412) return new FileError(location, 'it changed during the run');
  return s3Fault(error, `read ${location}`);
}

// So that a browser shows a report opened from the console, and does not download it.
function contentTypeOf(key: string): string | undefined {
  if (key.endsWith('.html')) return 'text/html; charset=utf-8';
  return key.endsWith('.json') ? 'application/json' : undefined;
}
