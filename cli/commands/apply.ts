import { type ApplyOptions, apply } from '../../layers/workflow/verbs/row-verbs.js';
import { showRows } from '../rows.js';

type Pairs = Readonly<Record<string, readonly string[]>>;
type Flags = Omit<ApplyOptions, 'network' | 'data'> & { readonly input?: Pairs; readonly output?: Pairs };

export function run(network: string, data: string, { input, output, ...flags }: Flags): Promise<void> {
  return showRows(apply, {
    ...flags,
    network,
    data,
    inputs: input && lastOfEach(input),
    outputs: output && lastOfEach(output),
  });
}

function lastOfEach(pairs: Pairs): Record<string, string> {
  return Object.fromEntries(Object.entries(pairs).map(([key, values]) => [key, values[values.length - 1]]));
}
