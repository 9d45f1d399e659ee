import { type PublishOptions, publish } from '../../layers/api/publish.js';
import { withProgress } from '../progress.js';
import { jsonLine, table } from '../text.js';

export async function run(
  model: string,
  { json, ...flags }: Omit<PublishOptions, 'model'> & { readonly json?: boolean },
): Promise<void> {
  const published = await withProgress((onEvent) => publish({ ...flags, model, onEvent }));
  const { name, version, inbox, predictions, functions } = published;
  const rows = [
    ['Published', `${name}, version ${version}`],
    ['Put images in', inbox],
    ['Results appear in', predictions],
    ['On demand', functions.onDemand],
    ['For Athena', functions.athena],
  ];
  console.log(json ? jsonLine(published) : table(rows));
}
