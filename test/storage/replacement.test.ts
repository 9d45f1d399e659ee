import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, describe, expect, test } from 'vitest';
import { openStore } from '../../layers/storage/locations.js';
import { replaceFiles } from '../../layers/storage/replace-files.js';
import { scratchFolder } from '../support/scratch.js';

const OLD = { 'model.json': 'old model', 'skipped.csv': '', 'evaluation.json': 'old scores' };
const NEW = { 'model.json': 'model', 'report.html': 'report', 'skipped.csv': 'rows', 'evaluation.json': 'scores' };
const NAMES = Object.keys(NEW);

describe('on disk', () => {
  const filesIn = (folder: string) =>
    Object.fromEntries(
      readdirSync(folder, { withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ name }) => [name, readFileSync(join(folder, name), 'utf8')]),
    );

  test('a replacement leaves only the new files', async () => {
    const folder = scratchFolder(OLD);
    await openStore(folder).writeAll(NEW);
    expect(filesIn(folder)).toEqual(NEW);
  });

  test.each(NAMES)('the old run stays whole when a folder is in the way of %s', async (blocked) => {
    const before = Object.fromEntries(Object.entries(OLD).filter(([name]) => name !== blocked));
    const folder = scratchFolder(before);
    mkdirSync(join(folder, blocked));
    await expect(openStore(folder).writeAll(NEW)).rejects.toThrow(`Cannot replace ${join(folder, blocked)}`);
    expect(filesIn(folder)).toEqual(before);
  });

  test.each(NAMES)('the old run stays whole when the draft of %s cannot be moved', (missing) => {
    const folder = scratchFolder(OLD);
    const drafts = scratchFolder(Object.fromEntries(Object.entries(NEW).filter(([name]) => name !== missing)));
    const moves = NAMES.map((name) => ({ draft: join(drafts, name), path: join(folder, name) }));
    expect(() => replaceFiles(moves)).toThrow('ENOENT');
    expect(filesIn(folder)).toEqual(OLD);
    expect(readdirSync(drafts).filter((name) => !NAMES.includes(name))).toEqual([]);
  });
});

describe('in S3', async () => {
  let objects: Record<string, string>;
  let fault: { key: string; isStored: boolean } | undefined;
  const server = createServer(async (request, response) => {
    const key = new URL(request.url ?? '', 'http://127.0.0.1').pathname.replace('/bucket/run/', '');
    const body = await text(request);
    if (request.method === 'PUT') {
      const fails = key === fault?.key && body === NEW[key];
      if (!fails || fault?.isStored) objects[key] = body;
      response.writeHead(fails ? 403 : 200).end(fails ? '<Error><Code>AccessDenied</Code></Error>' : '');
    } else if (request.method === 'DELETE') {
      delete objects[key];
      response.writeHead(204).end();
    } else response.writeHead(key in objects ? 200 : 404).end(objects[key]);
  }).listen(0, '127.0.0.1');
  afterAll(() => void server.close());
  await once(server, 'listening');
  process.env.AWS_ENDPOINT_URL = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  test('a replacement leaves only the new files', async () => {
    [objects, fault] = [{ ...OLD }, undefined];
    await openStore('s3://bucket/run').writeAll(NEW);
    expect(objects).toEqual(NEW);
  });

  // A write whose answer was lost is stored, though its last attempt fails.
  test.each(NAMES.flatMap((key) => [false, true].map((isStored) => ({ key, isStored }))))(
    'the old run stays whole when writing $key fails (stored all the same: $isStored)',
    async (given) => {
      [objects, fault] = [{ ...OLD }, given];
      await expect(openStore('s3://bucket/run').writeAll(NEW)).rejects.toThrow(`s3://bucket/run/${given.key}`);
      expect(objects).toEqual(OLD);
    },
  );
});
