import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll } from 'vitest';

/** Points S3's client at a loopback server, for a whole test file. */
export function serveS3(answer: (request: IncomingMessage, response: ServerResponse, url: URL) => unknown): void {
  const server = createServer((request, response) =>
    answer(request, response, new URL(request.url ?? '', 'http://127.0.0.1')),
  );
  server.keepAliveTimeout = 0;
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    process.env.AWS_ENDPOINT_URL = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  });
  afterAll(() => {
    server.closeAllConnections();
    server.close();
  });
}
