import { type RunResult, type TrainOptions, train } from '../../layers/api/train.js';
import { HeldBackError } from '../../layers/errors.js';
import { withProgress } from '../progress.js';
import { printEvaluation } from '../summary.js';

export type TrainFlags = Omit<TrainOptions, 'data'> & { readonly json?: boolean };

export async function run(data: string, { json, ...flags }: TrainFlags): Promise<void> {
  // The parser sets this to true when --no-auto-group is absent, which would overrule the setting of an earlier run.
  const autoGroup = flags.autoGroup === false ? false : undefined;
  try {
    printEvaluation(await withProgress((onEvent) => train({ ...flags, autoGroup, data, onEvent })), json);
  } catch (error) {
    if (error instanceof HeldBackError) printEvaluation(error.result as RunResult, json);
    throw error;
  }
}
