import { type EvaluateOptions, evaluate } from '../../layers/api/train.js';
import { withProgress } from '../progress.js';
import { printEvaluation } from '../summary.js';

type Flags = Omit<EvaluateOptions, 'model' | 'data'> & { readonly json?: boolean };

export async function run(model: string, data: string, { json, ...flags }: Flags): Promise<void> {
  printEvaluation(await withProgress((onEvent) => evaluate({ ...flags, model, data, onEvent })), json);
}
