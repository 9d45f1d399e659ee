import { type EvaluateOptions, evaluate } from '../../layers/api/train.js';
import { freshRunFolder } from '../../layers/local/destination.js';
import { withProgress } from '../progress.js';
import { printEvaluation } from '../summary.js';

type Flags = Omit<EvaluateOptions, 'model' | 'data'> & { readonly json?: boolean };

export async function run(
  model: string,
  data: string,
  { json, out = freshRunFolder(data), ...flags }: Flags,
): Promise<void> {
  printEvaluation(await withProgress((onEvent) => evaluate({ ...flags, model, data, out, onEvent })), out, json);
}
