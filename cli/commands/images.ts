import { type ImageRow, type ReadImagesOptions, readImages } from '../../layers/api/images.js';
import { absoluteLocation } from '../../layers/storage/locations.js';
import { showRows } from '../rows.js';
import { shortPath } from '../text.js';

export function run(data: string, flags: Omit<ReadImagesOptions, 'data'>): Promise<void> {
  return showRows(readImages, { ...flags, data }, cellsOf);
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
