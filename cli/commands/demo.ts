import { writeSampleDigits } from '../../layers/api/demo.js';
import { openCache } from '../../layers/features/open-cache.js';
import { printable, shortPath } from '../text.js';
import { type TrainFlags, run as train } from './train.js';

export async function run(flags: TrainFlags): Promise<void> {
  const digits = openCache(flags).child('digits');
  await writeSampleDigits(digits);
  console.error(`Training on 500 MNIST digits in ${printable(shortPath(digits.location))}`);
  await train(digits.location, flags);
}
