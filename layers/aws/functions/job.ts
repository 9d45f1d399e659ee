import { FINAL_ERRORS, JOB_REFUSAL, type StepInput } from '../../contracts/workflow.js';
import type { Run } from '../../run/run.js';
import { writeJson } from '../../storage/store.js';
import { stepHandler } from './step-handler.js';

/**
 * Runs a step as a Batch job, and gives its exit code. An error that a retry cannot fix is written to S3 for the state
 * machine.
 */
export async function runJob<Input extends StepInput>(
  step: (run: Run, input: Input) => Promise<unknown>,
  input: Input,
): Promise<number> {
  let failureCode = 1;
  const handler = stepHandler(async (run: Run): Promise<void> => {
    try {
      await step(run, input);
    } catch (error) {
      const { name, message } = error as Error;
      if (FINAL_ERRORS.includes(name)) {
        await writeJson(run.work, JOB_REFUSAL.file, { name, message });
        failureCode = JOB_REFUSAL.exitCode;
      }
      throw error;
    }
  });
  // The handler has logged the error.
  return handler(input).then(
    () => 0,
    () => failureCode,
  );
}
