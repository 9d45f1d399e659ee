import { type TrainOptions, train } from '../../layers/api/train.js';
import { withProgress } from '../progress.js';
import { printEvaluation } from '../summary.js';

export type TrainFlags = Omit<TrainOptions, 'data'> & { readonly json?: boolean };

export async function run(data: string, { json, ...flags }: TrainFlags): Promise<void> {
  // The parser sets this to true when --no-auto-group is absent, which would overrule the setting of an earlier run.
  const autoGroup = flags.autoGroup === false ? false : undefined;
  printEvaluation(await withProgress((onEvent) => train({ ...flags, autoGroup, data, onEvent })), json);
}
