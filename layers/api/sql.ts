import type { DuckDBConnection, DuckDBValueConverter } from '@duckdb/node-api';
import type { Listener } from '../contracts/events.js';
import { InputError, messageOf } from '../errors.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { openPredictor, type Predictor, specOf } from '../models/predictor.js';
import { loadRuntime } from '../networks/onnx/runtime.js';
import { prepareNetworks } from '../networks/prepare.js';
import { requirePreprocessing } from '../networks/users-graph.js';
import { Bridge } from '../sql/duckdb/bridge.js';
import { type Abortable, stoppingOn, untilAborted } from './abort.js';

export interface ModelsOptions extends NetworkOptions, Abortable {
  /** By function name: a run folder, a `model.json`, a backbone's name or a user's network. */
  readonly models?: Readonly<Record<string, string>>;
  readonly onEvent?: Listener;
}

export interface SqlOptions extends ModelsOptions {
  readonly query: string;
}

export interface Registration {
  /** Frees the models. The functions must not be called afterwards. */
  close(): Promise<void>;
}

const INTERRUPT_EVERY_MS = 20;

/** Gives a DuckDB connection `NAME(x)` for each model, with `_scores`, `_top`, `_familiarity`, `_unfamiliar` and `_reason`, and `images(data)`. */
export async function registerModels(
  connection: DuckDBConnection,
  { models = {}, onEvent, signal, cacheDir, mirror }: ModelsOptions,
): Promise<Registration> {
  const predictors: Record<string, Predictor> = {};
  const notify = stoppingOn(signal, onEvent);
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  for (const [name, model] of Object.entries(models)) {
    if (!/^[a-z]\w*$/i.test(name))
      throw new InputError(
        `"${name}" cannot be a function's name. Begin with a letter, and use letters, digits and underscores.`,
      );
    const taken = await connection.runAndReadAll(
      'select 1 from duckdb_functions() where function_name = lower($name)',
      { name },
    );
    if (taken.currentRowCount > 0)
      throw new InputError(`DuckDB has a function "${name}" already. Give the model another name.`);
    predictors[name] = await openPredictor(model, weightStore, { mayLackPreprocessing: true });
    requirePreprocessing(predictors[name].network, 'Use the file that "graft export --preprocessing" makes');
    // Downloads and conversions happen here, where they can show progress.
    await prepareNetworks(specOf(predictors[name]), weightStore);
  }
  await loadRuntime();
  const { imagesFunction, modelFunctions } = await import('../sql/duckdb/functions.js');
  signal?.throwIfAborted();
  const bridge = new Bridge({ predictors, cacheDir, mirror });
  for (const each of modelFunctions(bridge, predictors)) connection.registerScalarFunction(each);
  connection.registerTableFunction(imagesFunction(bridge));
  return { close: (): Promise<void> => bridge.close() };
}

/** Runs a query on a new in-memory DuckDB that has the models as functions, and gives its rows as JSON values. */
export async function* sql({ query, ...options }: SqlOptions): AsyncIterable<Record<string, unknown>> {
  const { DuckDBInstance, JsonDuckDBValueConverter } = await import('@duckdb/node-api');
  // DuckDB's own converter makes text of every 64-bit integer, counts included.
  const convert: DuckDBValueConverter<unknown> = (value, type) =>
    typeof value === 'bigint' && Number.isSafeInteger(Number(value))
      ? Number(value)
      : JsonDuckDBValueConverter(value, type, convert as typeof JsonDuckDBValueConverter);
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  let registration: Registration | undefined;
  const { signal } = options;
  let interrupting: NodeJS.Timeout | undefined;
  // DuckDB forgets an interrupt that comes just before the query starts.
  const interrupt = (): void => {
    interrupting = setInterval(() => connection.interrupt(), INTERRUPT_EVERY_MS);
  };
  signal?.addEventListener('abort', interrupt);
  try {
    registration = await registerModels(connection, options);
    signal?.throwIfAborted();
    // Not streamed: DuckDB ends a stream quietly when a later chunk fails.
    const result = await connection
      .run(query)
      .catch((error: unknown) => Promise.reject(signal?.aborted ? signal.reason : new InputError(messageOf(error))));
    for await (const rows of result.yieldConvertedRowObjects(convert)) yield* untilAborted(signal, rows);
  } finally {
    signal?.removeEventListener('abort', interrupt);
    clearInterval(interrupting);
    connection.closeSync();
    instance.closeSync();
    await registration?.close();
  }
}
