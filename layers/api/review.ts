import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { openCache } from '../features/open-cache.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import type { RunningServer } from '../http/running-server.js';
import { type Abortable, closingOn, stoppingOn } from './abort.js';

export type ReviewOptions = RequestInput<'review'> & NetworkOptions & Abortable & { readonly onEvent?: Listener };

/** Its `url` lets in the first browser that opens it, and no other. */
export interface RunningReview extends RunningServer {
  /** The export of the decisions, for `train` to read and for people to edit. */
  readonly manifest: string;
  /** The run folder that gets the retrained versions. */
  readonly out: string;
}

/**
 * Serves a page on which to fix a run's doubtful labels, to label the images at `data`, and to retrain. With `classes`
 * it needs no run.
 */
export async function review({
  cacheDir,
  mirror,
  onEvent = () => {},
  signal: given,
  ...options
}: ReviewOptions): Promise<RunningReview> {
  // Closing the server must also stop a retraining whose request has already been dropped.
  const closed = new AbortController();
  const signal = given ? AbortSignal.any([given, closed.signal]) : closed.signal;
  const notify = stoppingOn(signal, onEvent);
  const request = parseRequest('review', options);
  const [{ Session }, { ReviewAuth }, { reviewRoutes }, { listen }] = await Promise.all([
    import('../review/session.js'),
    import('../review/auth.js'),
    import('../review/routes.js'),
    import('../http/server.js'),
  ]);
  const resources = {
    cache: openCache({ cacheDir }),
    weightStore: openWeightStore({ cacheDir, mirror }, notify),
    notify,
    signal,
    weights: request.weights,
  };
  const session = await Session.open(request, resources);
  const auth = new ReviewAuth((link) =>
    onEvent({ type: 'note', message: `Another browser tried the link. If that was you, open ${server.url}${link}` }),
  );
  const binding = { host: '127.0.0.1', port: request.port };
  const server: RunningServer = await listen(await reviewRoutes(session, auth), binding, onEvent, () => {
    closed.abort(new Error('The review ended before its retraining did. Every decision is saved.'));
    return session.close();
  });
  const { manifest, out } = await session.summary();
  return closingOn(given, { ...server, url: server.url + auth.link(), manifest, out });
}
