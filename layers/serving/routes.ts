import { finished } from 'node:stream/promises';
import { type Request as HttpRequest, type NextFunction, type RequestHandler, type Response, Router } from 'express';
import pMap from 'p-map';
import type * as z from 'zod';
import { type ExplainQuery, explainQuery, type Health, predictQuery } from '../contracts/endpoint.js';
import type { Request } from '../contracts/requests.js';
import { asErrorCell } from '../datasets/image-file.js';
import { livePage } from '../html/live-page.js';
import { HttpError } from '../http/http-error.js';
import { sendJson } from '../http/server.js';
import { formatOf } from '../images/formats.js';
import type { Classified } from '../models/classification.js';
import { classIndexOf, NoMapError } from '../models/heat/explainer.js';
import type { HeatMap } from '../models/heat/heat-map.js';
import type { Prediction, PredictionChoices } from '../models/interpreter.js';
import { modelNameOf } from '../models/open-model.js';
import { classNamesOf, givesSeveralLabels, specOf } from '../models/predictor.js';
import { pixelRulesOf } from '../networks/spec.js';
import { type HeatPictures, heatPicturesOf } from '../reports/heat-pictures.js';
import type { LiveModel } from './live-model.js';
import { METRICS_TYPE, Metrics } from './metrics.js';
import { describeEndpoint, VERSION_HEADER } from './openapi.js';
import { QueueLimit } from './queue-limit.js';
import type { ServedModel } from './served-model.js';
import { isUnsure, type UnsureSample } from './unsure-sample.js';
import { readUploads, type Upload } from './uploads.js';

/** The columns of one image's row in a response, apart from `origin`. */
type Cells = Partial<Prediction & HeatPictures> & {
  readonly error?: string;
  readonly heatMaps?: readonly HeatMap[];
  readonly note?: string;
};

interface Answer {
  readonly cells: Cells;
  /** Absent if the file could not be read. */
  readonly classified?: Classified;
}

type FileHandler = (
  file: Uint8Array,
  model: ServedModel,
  choices: PredictionChoices,
  label?: string,
) => Promise<Answer>;

const PICTURE_SIZE = 480;

export async function endpointRoutes(
  live: LiveModel,
  { model: location, maxBody, maxQueue }: Request<'serve'>,
  unsure?: UnsureSample,
): Promise<Router> {
  const queueLimit = new QueueLimit(maxQueue * 1e6);
  const name = modelNameOf(location);
  const metrics = new Metrics();
  const record = (file: Uint8Array, model: ServedModel, { cells, classified }: Answer): void => {
    metrics.countImage(cells);
    if (!classified) return;
    // By the server's own choices, since a client's say nothing of the model.
    if (unsure && isUnsure(model.classifier.predictor, classified, model.choose())) unsure.offer(file);
    void model.alarm?.add(classified);
  };
  const imageRoute =
    (schema: z.ZodType<ExplainQuery>, handleFile: FileHandler): RequestHandler =>
    (request: HttpRequest, response: Response): Promise<void> =>
      queueLimit.run(async (reservation) => {
        const query = parseQuery(schema, request.query);
        const uploads = await readUploads(request, maxBody * 1e6, reservation);
        // Once the client has gone, its remaining files are skipped, so that they delay neither other requests nor a
        // shutdown.
        const whileConnected: FileHandler = async (file, model, ...rest) => {
          if (request.socket.destroyed) return { cells: { error: 'the connection was closed' } };
          const answer = await handleFile(file, model, ...rest);
          record(file, model, answer);
          return answer;
        };
        await live.use(async (model) =>
          sendJson(response.set(VERSION_HEADER, model.version), await rowsOf(uploads, query, model, whileConnected)),
        );
        // The answer is in memory until the client has read it.
        await reservation.awaitClient(finished(response)).catch(() => response.destroy());
      });
  const description = describeEndpoint();
  return Router()
    .post('/predict', countRequests('/predict', metrics), imageRoute(predictQuery, predicted))
    .post('/explain', countRequests('/explain', metrics), imageRoute(explainQuery, explained))
    .all(['/predict', '/explain'], ({ path }: HttpRequest) => {
      throw new HttpError(405, `${path} takes POST, with an image as the body.`, { Allow: 'POST' });
    })
    .get('/health', (_: HttpRequest, response: Response) => sendJson(response, healthOf(name, live, queueLimit)))
    .get('/metrics', (_: HttpRequest, response: Response) => {
      response.set('Content-Type', METRICS_TYPE).end(metrics.format(live.current));
    })
    .get('/openapi.json', (_: HttpRequest, response: Response) => sendJson(response, description))
    .use(await livePage('serve', `${name}: Graft`));
}

function countRequests(route: string, metrics: Metrics): RequestHandler {
  return (_: HttpRequest, response: Response, next: NextFunction): void => {
    const started = performance.now();
    response.once('close', () => {
      const status = response.headersSent ? String(response.statusCode) : 'abandoned';
      metrics.countRequest(route, status, (performance.now() - started) / 1000);
    });
    next();
  };
}

function healthOf(name: string, { current, fault }: LiveModel, { held }: QueueLimit): Health {
  const { predictor } = current.classifier;
  return {
    status: 'ok',
    model: name,
    modelVersion: current.version,
    labels: classNamesOf(predictor)?.slice(),
    multiLabel: givesSeveralLabels(predictor),
    queuedBytes: held,
    // The text of `fault` has paths on the server, so it is only logged, and clients get this general message.
    warning: fault && "The model's file has changed and cannot be used, so the version before it is served.",
  };
}

function parseQuery(schema: z.ZodType<ExplainQuery>, query: unknown): ExplainQuery {
  const { data, error } = schema.safeParse(query);
  if (data) return data;
  const [issue] = error.issues;
  const cause =
    issue.code === 'unrecognized_keys'
      ? `"${issue.keys[0]}" is not a parameter. See /openapi.json.`
      : `${String(issue.path[0])} must be ${issue.message}.`;
  throw new HttpError(400, cause);
}

async function rowsOf(
  uploads: readonly Upload[],
  { name, for: label, ...own }: ExplainQuery,
  model: ServedModel,
  handleFile: FileHandler,
): Promise<object[]> {
  const choices = model.choose(own);
  const labelUpload = async (upload: Upload, at: number): Promise<Cells & { origin: string }> => ({
    origin: upload.name ?? name ?? String(at),
    ...(await handleFile(upload.file, model, choices, label)).cells,
    ...model.stamp,
  });
  const rows = await pMap(uploads, labelUpload, { concurrency: model.classifier.capacity });
  if (rows.some(({ error }) => error === undefined)) return rows;
  const nameAt = (at: number): string =>
    uploads[at].name ?? name ?? (uploads.length === 1 ? 'the body' : `image ${at}`);
  const reasons = rows.map(({ error }, at) => `Cannot read ${nameAt(at)}: ${error}.`);
  throw new HttpError(uploads.some(({ file }) => formatOf(file)) ? 422 : 415, reasons.join(' '));
}

async function predicted(file: Uint8Array, { classifier }: ServedModel, choices: PredictionChoices): Promise<Answer> {
  const result = await classifier.classify(file);
  return result.error === undefined ? { cells: result.predict(choices), classified: result } : { cells: result };
}

async function explained(
  file: Uint8Array,
  { classifier, network }: ServedModel,
  choices: PredictionChoices,
  label?: string,
): Promise<Answer> {
  const { predictor } = classifier;
  const explainer = await network.explainerOf(predictor);
  const classIndex = classIndexOf(predictor, label);
  const hasNoMap = explainer instanceof NoMapError;
  const result = hasNoMap
    ? { ...(await classifier.classify(file)), heatMaps: [] }
    : await explainer.explain(file, classIndex);
  if (result.error !== undefined) return { cells: { error: result.error } };
  const { heatMaps } = result;
  const pictures = await heatPicturesOf(file, heatMaps, PICTURE_SIZE, pixelRulesOf(specOf(predictor))).catch(
    asErrorCell,
  );
  if ('error' in pictures) return { cells: pictures };
  const note = hasNoMap ? explainer.message : explainer.caveat;
  return { cells: { ...result.predict(choices), heatMaps, ...pictures, note }, classified: result };
}
