import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { Request, Response } from 'express';
import { HttpError } from '../http/http-error.js';

const COOKIE = 'graft-review';

/**
 * Authorizes one browser for each secret link. The first to open a link gets a cookie, which every later request needs.
 * The cookie's path is the link, since a browser would otherwise send it to every port of this machine.
 */
export class ReviewAuth {
  /** Each link that has been used, with its cookie. */
  private readonly cookieByLink: Map<string, string> = new Map();
  private unused?: string;

  /** `onRefusal` is given a new link to show the user, when a second browser tries a used one. */
  constructor(private readonly onRefusal: (path: string) => void) {}

  /** A link that no browser has opened yet. */
  link(): string {
    this.unused ??= secret();
    return `/${this.unused}/`;
  }

  /** For routes under `/:link`. @throws {HttpError} */
  authorize(request: Request<{ link: string }>, response: Response): void {
    const { link } = request.params;
    const isPage = request.method === 'GET' && request.originalUrl.split('?')[0] === `/${link}/`;
    if (isPage && isSame(link, this.unused)) {
      this.cookieByLink.set(link, secret());
      this.unused = undefined;
      response.cookie(COOKIE, this.cookieByLink.get(link), { path: `/${link}/`, httpOnly: true, sameSite: 'strict' });
      return;
    }
    const cookieValue = this.cookieByLink.get(link);
    const cookies = request.headers.cookie?.split(/;\s*/) ?? [];
    if (cookieValue !== undefined && cookies.some((cookie) => isSame(cookie, `${COOKIE}=${cookieValue}`))) return;
    if (cookieValue !== undefined && isPage && this.unused === undefined) this.onRefusal(this.link());
    throw refusal();
  }
}

export function refusal(): HttpError {
  return new HttpError(
    403,
    'A review opens only by its link, and each link in only one browser. The terminal that runs "graft review" shows the latest link.',
  );
}

function secret(): string {
  return randomBytes(24).toString('base64url');
}

function isSame(given: string, known: string | undefined): boolean {
  const a = Buffer.from(given);
  const b = Buffer.from(known ?? '');
  return known !== undefined && a.length === b.length && timingSafeEqual(a, b);
}
