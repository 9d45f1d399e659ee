import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ListObjectsV2Output, S3Client } from '@aws-sdk/client-s3';
import { InputError } from '../errors.js';
import { awsFault, statusOf } from './aws-faults.js';
import {
  type Body,
  type Entry,
  FileError,
  keyFilter,
  type ListOptions,
  type ReadOptions,
  type Store,
} from './store.js';

type Sdk = typeof import('@aws-sdk/client-s3');

interface Connection {
  readonly sdk: Sdk;
  readonly client: S3Client;
}

const BODY_ATTEMPTS = 4;

let connection: Promise<Connection> | undefined;

// The SDK takes longer to load than a small local run takes, so it waits for the first S3 call.
function connect(): Promise<Connection> {
  connection ??= import('@aws-sdk/client-s3').then((sdk) => ({
    sdk,
    client: new sdk.S3Client({
      maxAttempts: 8,
      followRegionRedirects: true,
      // Other endpoints, such as LocalStack's, have no host name for each bucket.
      forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
      requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
    }),
  }));
  return connection;
}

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

  async *list({ enter }: ListOptions = {}): AsyncIterable<Entry> {
    const { sdk, client } = await connect();
    const isListed = keyFilter(enter);
    try {
      // By the last key, not by continuation token: LocalStack cannot read back a token for a key that is not ASCII.
      for (let page: { StartAfter?: string; ContinuationToken?: string } | undefined = {}; page; ) {
        const input = { Bucket: this.bucket, Prefix: this.prefix, ...page };
        const answer: ListObjectsV2Output = await client.send(new sdk.ListObjectsV2Command(input));
        const { Contents = [], IsTruncated, NextContinuationToken } = answer;
        for (const { Key = '', Size = 0, ETag } of Contents) {
          const key = Key.slice(this.prefix.length);
          // A key that ends in a slash is the console's marker for a folder.
          if (isListed(key) && key !== '' && !key.endsWith('/')) yield { key, size: Size, etag: ETag };
        }
        // A page that met only delete markers has no last key.
        const next =
          Contents.length > 0 ? { StartAfter: Contents.at(-1)?.Key } : { ContinuationToken: NextContinuationToken };
        page = IsTruncated ? next : undefined;
      }
    } catch (error) {
      throw awsFault(error, `list ${this.location}/`);
    }
  }

  async stat(key: string): Promise<Entry | undefined> {
    const { sdk, client } = await connect();
    try {
      const { ContentLength = 0, ETag } = await client.send(new sdk.HeadObjectCommand(this.address(key)));
      return { key, size: ContentLength, etag: ETag };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw awsFault(error, `read ${this.locate(key)}`);
    }
  }

  async read(key: string, { length, offset = 0, etag }: ReadOptions = {}): Promise<Uint8Array> {
    const { sdk, client } = await connect();
    const input = {
      ...this.address(key),
      IfMatch: etag,
      Range: length ? `bytes=${offset}-${offset + length - 1}` : undefined,
    };
    for (let attempt = 1; ; attempt++) {
      let answered = false;
      try {
        const { Body } = await client.send(new sdk.GetObjectCommand(input));
        answered = true;
        return (await Body?.transformToByteArray()) ?? new Uint8Array();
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
    const { sdk, client } = await connect();
    const object = { ...this.address(key), ContentType: contentTypeOf(key) };
    try {
      if (typeof body === 'string' || body instanceof Uint8Array) {
        await client.send(new sdk.PutObjectCommand({ ...object, Body: body, ContentLength: Buffer.byteLength(body) }));
      } else {
        const { Upload } = await import('@aws-sdk/lib-storage');
        const params = { ...object, Body: Readable.from(body, { objectMode: false }) };
        await new Upload({ client, params, partSize: 16 * 2 ** 20 }).done();
      }
    } catch (error) {
      throw awsFault(error, `write ${this.locate(key)}`);
    }
  }

  async writeAll(files: Readonly<Record<string, Body>>): Promise<void> {
    const earlier = new Map<string, Uint8Array | undefined>();
    try {
      for (const [key, body] of Object.entries(files)) {
        // Noted first: a write whose answer is lost fails here, and is stored all the same.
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
    const { sdk, client } = await connect();
    try {
      await client.send(new sdk.DeleteObjectCommand(this.address(key)));
    } catch (error) {
      throw awsFault(error, `delete ${this.locate(key)}`);
    }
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
  return awsFault(error, `read ${location}`);
}

// So that a browser shows a report opened from the console, and does not download it.
function contentTypeOf(key: string): string | undefined {
  if (key.endsWith('.html')) return 'text/html; charset=utf-8';
  return key.endsWith('.json') ? 'application/json' : undefined;
}
