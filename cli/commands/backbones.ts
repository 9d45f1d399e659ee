import { type FetchOptions, fetchBackbone, listBackbones } from '../../layers/api/backbones.js';
import { grouped } from '../../layers/wording.js';
import { withProgress } from '../progress.js';
import { jsonLine, table } from '../text.js';

type Flags = Omit<FetchOptions, 'backbone'> & { readonly fetch?: string; readonly json?: boolean };

export async function run({ fetch: backbone, json, ...flags }: Flags): Promise<void> {
  if (backbone !== undefined) await withProgress((onEvent) => fetchBackbone({ ...flags, backbone, onEvent }));
  const backbones = await listBackbones(flags);
  const rows = backbones.map(({ name, size, features, megabytes, licence, imagenet, atHand }) => [
    ...[name, `${size} px`, grouped(features), `${megabytes} MB`, licence],
    ...[imagenet, atHand].map((flag) => (flag ? 'yes' : 'no')),
  ]);
  const header = ['Backbone', 'Input', 'Features', 'Weights', 'Licence', 'ImageNet', 'At hand'];
  console.log(
    json ? backbones.map(jsonLine).join('\n') : table([header, ...rows], (column) => column > 0 && column < 4),
  );
}
