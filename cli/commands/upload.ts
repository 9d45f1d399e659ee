import { type UploadOptions, upload } from '../../layers/api/upload.js';
import { counted, grouped } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { jsonLine } from '../text.js';

export async function run(
  data: string,
  { json, ...flags }: Omit<UploadOptions, 'data'> & { readonly json?: boolean },
): Promise<void> {
  const result = await withProgress((onEvent) => upload({ ...flags, data, onEvent }));
  const removed = result.removed > 0 ? ` Removed ${counted(result.removed, 'image')} from an old place.` : '';
  const skipped = result.skipped > 0 ? ` Left out ${counted(result.skipped, 'file')} that could not be read.` : '';
  const summary = `Uploaded ${counted(result.sent, 'file')} to ${result.location}; ${grouped(result.unchanged)} unchanged.${removed}${skipped}`;
  console.log(json ? jsonLine(result) : summary);
  if (flags.start) console.error(`A run is starting. See "graft runs --env ${flags.env}".`);
}
