import { cacheInfo, clearCache, type UpkeepOptions } from '../../layers/api/cache.js';
import { byteSize, counted } from '../../layers/wording.js';
import { jsonLine, printable } from '../text.js';

export async function run({
  clear,
  json,
  ...options
}: UpkeepOptions & { readonly clear?: boolean; readonly json?: boolean }): Promise<void> {
  const info = await (clear ? clearCache : cacheInfo)(options);
  const content = `the features of ${counted(info.images, 'image')} (${byteSize(info.bytes)}) and ${byteSize(info.networkBytes)} of networks`;
  console.log(
    json
      ? jsonLine(info)
      : printable(clear ? `Deleted ${content} from ${info.location}` : `${info.location} holds ${content}`),
  );
}
