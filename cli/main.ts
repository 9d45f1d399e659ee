import { tmpdir } from 'node:os';
import { CommanderError } from 'commander';
import { HeldBackError, InputError, messageOf } from '../layers/errors.js';
import { buildProgram } from './program.js';

const EXIT_INPUT = 2;
const EXIT_HELD_BACK = 3;
const EXIT_OTHER = 1;

const reportedErrors: Set<unknown> = new Set();

async function fail(thrown: unknown): Promise<void> {
  if (reportedErrors.has(thrown)) return;
  reportedErrors.add(thrown);
  if (thrown instanceof CommanderError) {
    process.exitCode = thrown.exitCode === 0 ? 0 : EXIT_INPUT;
    return;
  }
  const error = (await import('../layers/native-libraries.js')).explainLoadFailure(thrown);
  const { printable } = await import('./text.js');
  const detail = process.env.GRAFT_DEBUG && error instanceof Error ? error.stack : undefined;
  const isHeldBack = error instanceof HeldBackError;
  console.error(
    detail ?? `${isHeldBack ? 'Held back' : 'Error'}: ${messageOf(error).split('\n').map(printable).join('\n')}`,
  );
  if (isHeldBack) process.exitCode = EXIT_HELD_BACK;
  else process.exitCode = error instanceof InputError ? EXIT_INPUT : EXIT_OTHER;
}

// EPIPE means that the next program in a pipe, such as `head`, has stopped reading. That is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(error);
});

// When a CommonJS package throws as it is imported, Node 20 gives the error to the importer and also rejects a promise
// of its own. Without this listener, that would end the process with a stack trace before the error is explained.
process.on('unhandledRejection', async (reason: unknown) => {
  if (reportedErrors.has(reason)) return;
  await fail(reason);
  process.exit();
});

async function tidyTemporaryFolder(): Promise<void> {
  const { removeLeftovers } = await import('../layers/storage/leftovers.js');
  removeLeftovers(tmpdir());
}

await buildProgram().hook('preAction', tidyTemporaryFolder).parseAsync().catch(fail);
