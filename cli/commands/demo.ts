import { chooseDemoNetwork, writeSampleDigits } from '../../layers/api/demo.js';
import { openCache } from '../../layers/features/open-cache.js';
import { printable, shortPath } from '../text.js';
import { type TrainFlags, run as train } from './train.js';

export async function run(flags: TrainFlags): Promise<void> {
  const digits = openCache(flags).child('digits');
  await writeSampleDigits(digits);
  const isOpen = flags.backbone === undefined && flags.preset === undefined;
  const network = isOpen ? await chooseDemoNetwork(flags) : undefined;
  const place = printable(shortPath(digits.location));
  console.error(`Training on 500 MNIST digits in ${place}${network ? `, ${network.message}` : ''}`);
  await train(digits.location, { ...flags, backbone: network?.backbone ?? flags.backbone });
}
