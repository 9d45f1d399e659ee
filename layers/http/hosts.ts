import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { HttpError } from './http-error.js';

export interface ListenOptions {
  readonly host: string;
  readonly port: number;
  /** More host names by which clients reach the server, as through a proxy. */
  readonly allowHost?: readonly string[];
  /** The origins of other sites whose pages may call the server. */
  readonly cors?: readonly string[];
  /** Keeps the cause of a fault from clients, since it may name the server's files. */
  readonly hidesFaults?: boolean;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\[::1\])$/i.test(host);
}

/**
 * Refuses requests that another site's page makes a browser send. A cross-origin request shows in `Origin`. DNS
 * rebinding, in which that site points its own name at this machine, shows in `Host`.
 */
export function requireOwnSite(
  { headers }: IncomingMessage,
  { host: bound, allowHost = [], cors = [] }: ListenOptions,
): void {
  const allowed = allowHost.map((name) => name.toLowerCase());
  const target = parsed(`http://${headers.host}`);
  const name = target?.hostname ?? '';
  const isAddress = isIP(name.replace(/^\[|\]$/g, '')) !== 0;
  const isThisMachine = isAddress || [bound, hostname()].some((own) => own.toLowerCase() === name);
  const isKnown = isLoopback(name) || allowed.includes(name) || (!isLoopback(bound) && isThisMachine);
  if (!target || !isKnown || headers.host?.includes('@'))
    throw new HttpError(
      403,
      `This server does not answer to the name "${headers.host ?? ''}". Use its own address, or give --allow-host to "graft serve".`,
    );
  if (headers.origin === undefined || cors.includes(headers.origin)) return;
  const sender = parsed(headers.origin);
  if (sender?.host !== target.host && !allowed.includes(sender?.hostname ?? ''))
    throw new HttpError(
      403,
      `A page of ${headers.origin} may not call this server. Call it from that site's own server, or give --cors with that origin to "graft serve".`,
    );
}

function parsed(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}
