import { type MonitorOptions, type MonitorResult, monitor } from '../../layers/api/monitor.js';
import { MONITOR_FILES } from '../../layers/monitoring/monitoring.js';
import { findMonitorAnswer } from '../../layers/monitoring/words.js';
import { openStore } from '../../layers/storage/locations.js';
import { counted } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { jsonLine, printable, shortPath } from '../text.js';

type Flags = Omit<MonitorOptions, 'model' | 'data'> & { readonly json?: boolean };

export async function run(model: string, data: string, { json, ...flags }: Flags): Promise<void> {
  const result = await withProgress((onEvent) => monitor({ ...flags, model, data, onEvent }));
  console.log(json ? jsonLine(result) : summarize(result).map(printable).join('\n'));
}

function summarize(result: MonitorResult): string[] {
  const { out, review, skipped } = result;
  const { title, paragraphs, next } = findMonitorAnswer(result);
  const locate = (name: string): string => shortPath(openStore(out).locate(name));
  return [
    `${title}.`,
    ...paragraphs,
    ...(skipped.length > 0
      ? [`Skipped ${counted(skipped.length, 'file')} that cannot be read. The report says why.`]
      : []),
    '',
    `Report: ${locate(MONITOR_FILES.report)}`,
    `Do this next: ${next}`,
    review
      ? `  ${review}`
      : `The model is not in its run's folder. Give that to "graft review", with ${locate(MONITOR_FILES.toLabel)}.`,
  ];
}
