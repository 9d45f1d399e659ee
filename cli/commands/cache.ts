import { cacheInfo, clearCache, type UpkeepOptions } from '../../layers/api/cache.js';
import type { ClearedCache } from '../../layers/features/upkeep.js';
import { byteSize, counted } from '../../layers/wording.js';
import { jsonLine, printable } from '../text.js';

export async function run({
  clear,
  json,
  ...options
}: UpkeepOptions & { readonly clear?: boolean; readonly json?: boolean }): Promise<void> {
  const info: ClearedCache = await (clear ? clearCache : cacheInfo)(options);
  const content = `the features of ${counted(info.images, 'image')} (${byteSize(info.bytes)}) and ${byteSize(info.networkBytes)} of networks`;
  if (json) return console.log(jsonLine(info));
  console.log(printable(clear ? `Deleted ${content} from ${info.location}` : `${info.location} holds ${content}`));
  for (const { location, bytes, reason } of info.kept ?? [])
    console.log(printable(`Kept ${location} (${byteSize(bytes)}), since ${reason}`));
}
