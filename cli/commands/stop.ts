import { stopRun } from '../../layers/api/runs.js';
import { printStatus, type StatusFlags } from '../run-status.js';

export async function run(id: string, { json, env }: StatusFlags): Promise<void> {
  printStatus(await stopRun({ env, run: id }), json);
}
