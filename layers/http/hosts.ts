import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';

// The longest name that DNS allows, with a scheme and a port.
const MOST_CHARACTERS = 270;

export interface ListenOptions {
  readonly host: string;
  readonly port: number;
  /** More host names by which clients reach the server, as through a proxy. */
  readonly allowHost?: readonly string[];
  /** The origins of other sites whose pages may call the server. */
  readonly cors?: readonly string[];
  /** Keeps the cause of a fault from clients, since it may name the server's files. */
  readonly hidesFaults?: boolean;
  /** Logs requests that are refused for their origin or host name, since a browser hides the answer from the page. */
  readonly logsRefusals?: boolean;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\[::1\])$/i.test(host);
}

/**
 * Why a request is refused, if another site's page made a browser send it. A cross-origin request shows in `Origin`.
 * DNS rebinding, in which that site points its own name at this machine, shows in `Host`.
 */
export function findSiteRefusal(
  { headers }: IncomingMessage,
  { host: bound, allowHost = [], cors = [] }: ListenOptions,
): string | undefined {
  const allowed = allowHost.map((name) => name.toLowerCase());
  const target = parsed(`http://${headers.host}`);
  const name = target?.hostname ?? '';
  const isAddress = isIP(name.replace(/^\[|\]$/g, '')) !== 0;
  const isThisMachine = isAddress || [bound, hostname()].some((own) => own.toLowerCase() === name);
  const isKnown = isLoopback(name) || allowed.includes(name) || (!isLoopback(bound) && isThisMachine);
  if (!target || !isKnown || headers.host?.includes('@'))
    return `This server does not answer to the name "${headers.host?.slice(0, MOST_CHARACTERS) ?? ''}". Use its own address, or give --allow-host to "graft serve".`;
  if (headers.origin === undefined || cors.includes(headers.origin)) return undefined;
  const sender = parsed(headers.origin);
  if (sender?.host === target.host || allowed.includes(sender?.hostname ?? '')) return undefined;
  return `A page of ${headers.origin.slice(0, MOST_CHARACTERS)} may not call this server. Call it from that site's own server, or give --cors with that origin to "graft serve".`;
}

function parsed(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}
