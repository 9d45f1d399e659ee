import { type ExportOptions, exportModel, type WebExportOptions } from '../../layers/api/export.js';
import { byteSize, commandLine } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { jsonLine, printable, shortPath } from '../text.js';

type Flags = (Omit<ExportOptions, 'model'> | Omit<WebExportOptions, 'model'>) & { readonly json?: boolean };

export async function run(model: string, { json, ...flags }: Flags): Promise<void> {
  const exported = await withProgress((onEvent) => exportModel({ ...flags, model, onEvent }));
  const { out, bytes, resize, modelVersion } = exported;
  const version = modelVersion === undefined ? '' : ` from version ${modelVersion}`;
  const wrote = `Wrote ${shortPath(out)} (${byteSize(bytes)})${version}`;
  const server = commandLine(['python3', '-m', 'http.server', '--bind', '127.0.0.1', '--directory', shortPath(out)]);
  const summary =
    flags.web === undefined
      ? `${wrote}, for RGB images of ${resize.width} × ${resize.height} pixels`
      : `${wrote}. Put it on any static host, or try it here with: ${server}`;
  console.log(json ? jsonLine(exported) : printable(summary));
}
