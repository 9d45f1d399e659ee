import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { isLoopback } from '../http/hosts.js';
import type { RunningServer } from '../http/running-server.js';
import { type Abortable, closingOn, stoppingOn } from './abort.js';

export type ServeOptions = RequestInput<'serve'> & NetworkOptions & Abortable & { readonly onEvent?: Listener };

/** Answers over HTTP until it is closed, or `signal` is aborted. It reloads the model when its file changes. */
export async function serve({
  cacheDir,
  mirror,
  onEvent = () => {},
  signal,
  ...options
}: ServeOptions): Promise<RunningServer> {
  const weightStore = openWeightStore({ cacheDir, mirror }, stoppingOn(signal, onEvent));
  const request = parseRequest('serve', options);
  const [{ LiveModel }, { endpointRoutes }, { UnsureSample }, { listen }] = await Promise.all([
    import('../serving/live-model.js'),
    import('../serving/routes.js'),
    import('../serving/unsure-sample.js'),
    import('../http/server.js'),
  ]);
  const unsure = request.keepUnsure === undefined ? undefined : await UnsureSample.open(request.keepUnsure, onEvent);
  const live = await LiveModel.open(request, weightStore, onEvent);
  const listening = { ...request, hidesFaults: true, logsRefusals: true };
  const release = (): Promise<void> => live.close().then(() => unsure?.flush());
  const server = await listen(await endpointRoutes(live, request, unsure), listening, onEvent, release);
  if (!isLoopback(request.host))
    onEvent({
      type: 'warning',
      message: `Anyone who can reach this machine at ${request.host} can use the model. Graft has no passwords and no TLS: for those, put a proxy in front.`,
    });
  return closingOn(signal, server);
}
