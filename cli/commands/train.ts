import { type TrainOptions, train } from '../../layers/api/train.js';
import { withProgress } from '../progress.js';
import { printEvaluation } from '../summary.js';

export type TrainFlags = Omit<TrainOptions, 'data'> & { readonly json?: boolean };

export async function run(data: string, { json, ...flags }: TrainFlags): Promise<void> {
  printEvaluation(await withProgress((onEvent) => train({ ...flags, data, onEvent })), json);
}
