import { type UploadOptions, upload } from '../../layers/api/upload.js';
import { counted, grouped } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { jsonLine } from '../text.js';

export async function run(
  data: string,
  { json, ...flags }: Omit<UploadOptions, 'data'> & { readonly json?: boolean },
): Promise<void> {
  const result = await withProgress((onEvent) => upload({ ...flags, data, onEvent }));
  const summary = `Uploaded ${counted(result.sent, 'file')} to ${result.location}; ${grouped(result.unchanged)} unchanged.`;
  console.log(json ? jsonLine(result) : summary);
  if (flags.start) console.error(`A run is starting. See "graft runs --env ${flags.env}".`);
}
