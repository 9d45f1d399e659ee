import { json, type NextFunction, type Request, type Response, Router } from 'express';
import * as z from 'zod';
import { DECISION_WAYS, LISTS, MAX_DECISIONS_AT_ONCE, PICTURE_SIZES } from '../contracts/review.js';
import { asErrorCell } from '../datasets/image-file.js';
import { livePage } from '../html/live-page.js';
import { HttpError } from '../http/http-error.js';
import { sendJson } from '../http/server.js';
import { type ReviewAuth, refusal } from './auth.js';
import type { Session } from './session.js';

const place = z.coerce.number().int().min(0);
const pageQuery = z.object({ list: z.enum(LISTS), at: place.optional(), id: place.optional() });
const text = z.string().optional();
const filterQuery = z.object({ label: text, name: text, like: place.optional(), words: text });
const pictureQuery = z.object({ id: place, size: z.enum(['small', 'large', 'full']) });
const decisionRequests = z
  .array(
    z.object({
      id: z.int().min(0),
      labels: z.array(z.string()).nullable(),
      version: text,
      way: z.enum(DECISION_WAYS).optional(),
    }),
  )
  .min(1)
  .max(MAX_DECISIONS_AT_ONCE);
const undoing = z.object({ action: z.string() });
const MOST_ISSUES = 5;

/** A request names an image by its id, and never by a path. */
export async function reviewRoutes(session: Session, auth: ReviewAuth): Promise<Router> {
  const inside = Router()
    .use(await livePage('review', `${(await session.summary()).name}: Graft review`))
    .get('/summary', async (_: Request, response: Response) => sendJson(response, await session.summary()))
    .get('/page', async (request: Request, response: Response) => {
      const { list, ...wanted } = parsed(pageQuery, request.query);
      sendJson(response, await session.page(list, wanted, parsed(filterQuery, request.query)));
    })
    .get('/pictures/:size/:id', async (request: Request, response: Response) => {
      const { id, size } = parsed(pictureQuery, request.params);
      const picture = await session.picture(id, PICTURE_SIZES[size]).catch((error: unknown) => {
        throw new HttpError(404, `Cannot show image ${id}: ${asErrorCell(error).error}.`);
      });
      if (!picture) throw new HttpError(404, `Image ${id} is not in this review.`);
      response.type('jpeg').set('Cache-Control', 'private, max-age=3600').send(Buffer.from(picture));
    })
    .get(
      '/report.html',
      async (_: Request, response: Response) => void response.type('html').send(Buffer.from(await session.report())),
    )
    .post('/decide', json({ limit: '2mb' }), async (request: Request, response: Response) => {
      sendJson(response, await session.decide(parsed(decisionRequests, request.body)));
    })
    .post('/undo', json(), async (request: Request, response: Response) =>
      sendJson(response, await session.undo(parsed(undoing, request.body).action)),
    )
    .post('/folders', async (_: Request, response: Response) => sendJson(response, await session.writeFolders()))
    .post('/retrain', async (_: Request, response: Response) => {
      await session.retrain();
      sendJson(response, {});
    });
  return Router()
    .use(
      '/:link',
      (request: Request<{ link: string }>, response: Response, next: NextFunction) => {
        auth.authorize(request, response);
        next();
      },
      inside,
    )
    .all('/', () => Promise.reject(refusal()));
}

function parsed<T>(schema: z.ZodType<T>, input: unknown): T {
  const { data, error } = schema.safeParse(input);
  if (error) throw new HttpError(400, z.prettifyError(new z.ZodError(error.issues.slice(0, MOST_ISSUES))));
  return data;
}
