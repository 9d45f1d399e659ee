import type { RunStatus } from '../layers/api/runs.js';
import { counted, grouped, money } from '../layers/wording.js';
import { jsonLine, table } from './text.js';

export interface StatusFlags {
  readonly env: string;
  readonly json?: boolean;
}

export function printStatus(status: RunStatus, json?: boolean): void {
  const { progress, published, estimatedDollars: dollars } = status;
  const rows = Object.entries({
    Run: status.runId,
    Status: status.status,
    Started: status.started,
    Time: counted(status.seconds, 'second'),
    Step: status.step,
    Plan: status.estimate,
    Featurized: progress && `${grouped(progress.done)} of ${grouped(progress.total)}`,
    Cause: status.cause,
    [published?.live ? 'Published' : 'Held back']: published && `${published.name}, version ${published.version}`,
    Reason: published?.heldBack,
    'Estimated cost': money(dollars),
    Results: status.out && `${status.out}/`,
  }).filter((row): row is [string, string] => row[1] !== undefined);
  console.log(json ? jsonLine(status) : table(rows));
}
