import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { type Check, skipped } from '../doctor/check.js';
import type { Examination } from '../doctor/environment.js';
import type { Trial } from '../doctor/trial.js';
import type { CacheOptions } from '../features/open-cache.js';
import { type Abortable, stoppingOn, unlessAborted } from './abort.js';

export type DoctorOptions = RequestInput<'doctor'> & CacheOptions & Abortable & { readonly onEvent?: Listener };

export interface Diagnosis {
  /** False if any check or run is a failure. */
  readonly passed: boolean;
  readonly machine: readonly Check[];
  /** Empty without `env`. */
  readonly environment: readonly Check[];
  /** Empty without `run`. */
  readonly runs: readonly Trial[];
}

/** Checks this machine and, with `env`, an AWS account. With `run`, it trains the demo on each kind of compute. */
export async function doctor({ signal, onEvent, cacheDir, ...options }: DoctorOptions = {}): Promise<Diagnosis> {
  const notify = stoppingOn(signal, onEvent);
  const { env, run } = parseRequest('doctor', options);
  const examine = async (name: string): Promise<Examination> =>
    (await import('../doctor/environment.js')).examineEnvironment(name, run, signal);
  const { checkMachine } = await import('../doctor/machine.js');
  const [machine, examination] = await unlessAborted(signal, () =>
    Promise.all([checkMachine({ cacheDir }, signal), env === undefined ? undefined : examine(env)]),
  );

  const runs: Trial[] = [];
  // A library that crashed its probe would crash this process, with the diagnosis unsaid.
  if (run && machine.some(({ status }) => status === 'failure')) {
    runs.push({ name: 'Every run', compute: 'local', ...skipped("needs this machine's failures mended") });
  } else if (run) {
    const { tryHere, tryInCloud } = await import('./doctor-runs.js');
    runs.push(await tryHere({ notify, signal }));
    if (env && examination) runs.push(...(await tryInCloud(env, examination.obstacles, { notify, signal })));
  }
  const environment = examination?.checks ?? [];
  const passed = [...machine, ...environment, ...runs].every(({ status }) => status !== 'failure');
  return { passed, machine, environment, runs };
}
