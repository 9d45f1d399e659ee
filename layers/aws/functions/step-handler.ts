import { Logger } from '@aws-lambda-powertools/logger';
import type { RunEvent } from '../../contracts/events.js';
import { STEP_VARIABLES, type StepInput } from '../../contracts/workflow.js';
import type { Run } from '../../run/run.js';
import { openStore } from '../../storage/locations.js';
import type { Store } from '../../storage/store.js';
import { runIn } from '../run-names.js';
import { clearTemporaryFiles } from './temporary-files.js';

export type Handler<Input = StepInput, Output = void> = (input: Input) => Promise<Output>;

export const logger: Logger = new Logger({ serviceName: 'graft' });

/** A setting of the deployed environment, from the variables that the stack gives to each function and job. */
export function setting(name: keyof typeof STEP_VARIABLES): string {
  const value = process.env[STEP_VARIABLES[name]];
  if (value === undefined) throw new Error(`${STEP_VARIABLES[name]} is not set. Deploy the environment again.`);
  return value;
}

/** The bucket of the environment that this function or job belongs to. */
export function ownBucket(): Store {
  return openStore(`s3://${setting('bucket')}`);
}

/** Connects a step to the state machine. Every line that it logs carries the run's id. */
export function stepHandler<Input extends StepInput, Output>(
  step: (run: Run, input: Input) => Promise<Output>,
): Handler<Input, Output> {
  let previousRun: string | undefined;
  return async (input: Input): Promise<Output> => {
    logger.appendKeys({ runId: input.runId });
    try {
      // The next partition of a run needs the same network.
      await clearTemporaryFiles(input.runId === previousRun ? 'all' : []);
      previousRun = input.runId;
      const output = await step(runIn(ownBucket(), input.runId, log), input);
      logger.info('Step finished');
      return output;
    } catch (error) {
      logger.error('Step failed', error as Error);
      throw error;
    }
  };
}

function log(event: RunEvent): void {
  if (event.type === 'warning') logger.warn(event.message);
  else if (event.type === 'note') logger.info(event.message);
  else if (event.type === 'progress' && event.done === event.total) logger.info(event.stage, { total: event.total });
}
