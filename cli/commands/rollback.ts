import { type RollbackOptions, rollback } from '../../layers/api/versions.js';
import { jsonLine, printable } from '../text.js';

export async function run(
  name: string,
  to: string | undefined,
  { json, ...flags }: Omit<RollbackOptions, 'run' | 'to'> & { readonly json?: boolean },
): Promise<void> {
  const version = await rollback({ ...flags, run: name, to });
  console.log(json ? jsonLine(version) : `Version ${version.id} of ${printable(name)} is now live.`);
}
