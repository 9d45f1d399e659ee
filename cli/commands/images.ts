import { type ImageTableOptions, writeImageTable } from '../../layers/api/image-table.js';
import { type ImageRow, type ReadImagesOptions, readImages } from '../../layers/api/images.js';
import { optionNames } from '../../layers/contracts/requests.js';
import { InputError } from '../../layers/errors.js';
import { absoluteLocation } from '../../layers/storage/locations.js';
import { commandLine, counted, flagOf } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { type Output, showRows } from '../rows.js';
import { jsonLine, printable, shortPath } from '../text.js';

type Flags = Omit<ReadImagesOptions & Partial<ImageTableOptions>, 'data'> & Output;

export async function run(data: string, { table, json, autoGroup, ...rest }: Flags): Promise<void> {
  // --no-auto-group makes the option true when it is not given.
  const flags = autoGroup === false ? { ...rest, autoGroup } : rest;
  const taken = optionNames(table === undefined ? 'images' : 'imageTable');
  const other = Object.keys(flags).find((name) => !taken.includes(name) && (name !== 'out' || table !== undefined));
  if (other !== undefined)
    throw new InputError(`${flagOf(other)} ${table === undefined ? 'needs' : 'cannot be given with'} --table.`);
  if (table === undefined) return showRows(readImages, { ...flags, json, data }, cellsOf);
  const saved = await withProgress((onEvent) => writeImageTable({ ...flags, data, table, onEvent }));
  const summary = `Wrote ${counted(saved.rows, 'row')} to ${shortPath(saved.table)}. Edit it if need be, and train on it:`;
  console.log(json ? jsonLine(saved) : `${printable(summary)}\n  ${printable(commandLine(['graft', 'train', table]))}`);
}

function cellsOf({
  image: { origin, height, width, nChannels, mode },
  error,
  ...columns
}: ImageRow): Record<string, string> {
  const cells = {
    height,
    width,
    nChannels,
    mode,
    ...columns,
    origin: shortPath(absoluteLocation(origin)),
    '': error ?? '',
  };
  return Object.fromEntries(Object.entries(cells).map(([name, value]) => [name, String(value)]));
}
