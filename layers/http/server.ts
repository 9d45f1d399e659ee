import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import cors, { type CorsOptions } from 'cors';
import express, { type NextFunction, type Request, type Response, type Router } from 'express';
import type { Listener } from '../contracts/events.js';
import { InputError, messageOf } from '../errors.js';
import { toJson } from '../writers/json.js';
import { drainer } from './drain.js';
import { findSiteRefusal, type ListenOptions } from './hosts.js';
import { HttpError } from './http-error.js';
import { makeRefusalLog } from './refusal-log.js';
import type { RunningServer } from './running-server.js';

// The time allowed for a whole request to arrive, and again for its answer to be read.
const TRANSFER_MS = 60_000;
// By default Node looks for late requests only every 30 seconds.
const CHECK_EVERY_MS = 1000;
// Longer than a load balancer keeps an idle connection, so that it never reuses one that is closing.
const KEEP_ALIVE_MS = 65_000;
// The time spent on reading and discarding the body of a refused request.
const DISCARDING_MS = 5000;

const CORS: CorsOptions = { methods: 'GET, POST', exposedHeaders: 'Graft-Model-Version, Retry-After', maxAge: 600 };
const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
} as const;

/** Serves `routes`, refuses other sites, and sends every error as JSON. `release` is called once the last connection is closed. */
export async function listen(
  routes: Router,
  options: ListenOptions,
  notify: Listener,
  release: () => Promise<void>,
): Promise<RunningServer> {
  const app = express().disable('x-powered-by').disable('etag');
  const logRefusal = options.logsRefusals ? makeRefusalLog(notify) : undefined;
  app.use((request: Request, response: Response, next: NextFunction) => {
    response.set(HEADERS).once('prefinish', () => limitReadingTime(response));
    const reason = findSiteRefusal(request, options);
    if (reason === undefined) return next();
    logRefusal?.(reason);
    throw new HttpError(403, reason);
  });
  if (options.cors?.length) app.use(cors({ ...CORS, origin: [...options.cors] }));
  app.use(routes);
  app.use(({ method, path }: Request) => {
    throw new HttpError(404, `There is no ${method} ${path} here.`);
  });
  app.use((error: unknown, request: Request, response: Response, _: NextFunction) => {
    const refusal = asHttpError(error);
    if (refusal.status === 500) notify({ type: 'warning', message: `A request failed: ${refusal.message}` });
    const isHidden = refusal.status === 500 && options.hidesFaults;
    refuse(isHidden ? new HttpError(500, 'The server failed. Its log gives the cause.') : refusal, request, response);
  });

  const server = createServer({
    requestTimeout: TRANSFER_MS,
    connectionsCheckingInterval: CHECK_EVERY_MS,
    keepAliveTimeout: KEEP_ALIVE_MS,
  });
  const drain = drainer(server, notify);
  server.on('request', app).listen(options.port, options.host);
  await once(server, 'listening').catch(async (error: NodeJS.ErrnoException) => {
    await release();
    throw cannotListen(error, options);
  });
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= drain().then(release);
    return closing;
  };
  return { url: urlOf(server), close };
}

export function sendJson(response: Response, value: unknown): void {
  response.type('json').send(toJson(value));
}

// Node limits the time for a request, but would keep an answer that nobody reads for ever.
function limitReadingTime(response: Response): void {
  const timeout = setTimeout(() => response.destroy(), TRANSFER_MS).unref();
  response.once('close', () => clearTimeout(timeout));
}

function asHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  // Express gives a status to what it cannot parse.
  const { status = 500 } = error as { status?: number };
  return new HttpError(error instanceof InputError ? 400 : status, messageOf(error));
}

// If the connection closed while the client was still sending, it would never see the error. So the body is read first.
function refuse({ status, message, headers }: HttpError, request: Request, response: Response): void {
  const body = Buffer.from(toJson({ error: message }));
  response
    .status(status)
    .type('json')
    .set({ ...headers, 'Content-Length': String(body.length) });
  response.write(body);
  if (request.complete) return void response.end();
  const timeout = setTimeout(() => response.destroy(), DISCARDING_MS);
  response.once('close', () => clearTimeout(timeout));
  request.once('end', () => response.end()).resume();
}

function urlOf(server: Server): string {
  const { address, family, port } = server.address() as AddressInfo;
  const isEveryAddress = address === '0.0.0.0' || address === '::';
  const host = family === 'IPv6' ? `[${address}]` : address;
  return `http://${isEveryAddress ? '127.0.0.1' : host}:${port}`;
}

function cannotListen({ code, message }: NodeJS.ErrnoException, { host, port }: ListenOptions): InputError {
  if (code === 'EADDRINUSE')
    return new InputError(`Port ${port} is in use. Choose another with --port, or 0 for any free one.`);
  if (code === 'EACCES')
    return new InputError(`You may not listen on port ${port}. Choose one above 1023 with --port.`);
  return new InputError(`Cannot listen on ${host} (${code ?? message}). Give --host an address of this machine.`);
}
