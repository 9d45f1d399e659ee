import { type PublishedModel, type PublishOptions, publish } from '../../layers/api/publish.js';
import { HeldBackError } from '../../layers/errors.js';
import { describeComparison, describeVerdict } from '../../layers/reports/comparison-words.js';
import { withProgress } from '../progress.js';
import { jsonLine, printable, table } from '../text.js';

export async function run(
  model: string,
  { json, ...flags }: Omit<PublishOptions, 'model'> & { readonly json?: boolean },
): Promise<void> {
  const print = (published: PublishedModel): void => console.log(json ? jsonLine(published) : describe(published));
  try {
    print(await withProgress((onEvent) => publish({ ...flags, model, onEvent })));
  } catch (error) {
    if (error instanceof HeldBackError) print(error.result as PublishedModel);
    throw error;
  }
}

function describe({ name, version, live, baseline, inbox, predictions, functions }: PublishedModel): string {
  const comparison = baseline ? [describeVerdict(baseline), ...describeComparison(baseline), ''] : [];
  const rows = live
    ? [
        ['Published', `${name}, version ${version}`],
        ['Put images in', inbox],
        ['Results appear in', predictions],
        ['On demand', functions.onDemand],
        ['For Athena', functions.athena],
      ]
    : [['Held back', `${name}, version ${version}`]];
  return [...comparison.map(printable), table(rows)].join('\n');
}
