import { type ExportOptions, exportModel } from '../../layers/api/export.js';
import { byteSize } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { jsonLine, printable, shortPath } from '../text.js';

export async function run(
  model: string,
  { json, ...flags }: Omit<ExportOptions, 'model'> & { readonly json?: boolean },
): Promise<void> {
  const exported = await withProgress((onEvent) => exportModel({ ...flags, model, onEvent }));
  const { out, bytes, resize } = exported;
  console.log(
    json
      ? jsonLine(exported)
      : printable(
          `Wrote ${shortPath(out)} (${byteSize(bytes)}), for RGB images of ${resize.width} × ${resize.height} pixels`,
        ),
  );
}
