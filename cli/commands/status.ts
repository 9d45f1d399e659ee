import { runStatus } from '../../layers/api/runs.js';
import { printStatus, type StatusFlags } from '../run-status.js';

export async function run(id: string, { json, env }: StatusFlags): Promise<void> {
  printStatus(await runStatus({ env, run: id }), json);
}
