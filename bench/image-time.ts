/** `image-time.js <image> <backbone>…`: each network's processor time for one decoded image, on one thread. */
import { readFile } from 'node:fs/promises';
import { openCache } from '../layers/features/open-cache.js';
import { decodeFrame } from '../layers/images/frame.js';
import { chooseSpec } from '../layers/networks/choose.js';
import { prepareNetworks } from '../layers/networks/prepare.js';
import { ImageNetwork } from '../layers/networks/running/image-network.js';
import { WeightStore } from '../layers/weights/weight-store.js';

const RUNS = 7;

const [image, ...backbones] = process.argv.slice(2);
const weightStore = new WeightStore(openCache());

async function measureMedian(network: ImageNetwork): Promise<number> {
  const frame = await decodeFrame(await readFile(image), network.frame);
  const times: number[] = [];
  for (let run = 0; run < RUNS; run++) {
    const before = process.cpuUsage();
    await network.infer([frame]);
    const { user, system } = process.cpuUsage(before);
    times.push((user + system) / 1000);
  }
  return times.sort((a, b) => a - b)[RUNS >> 1];
}

for (const backbone of backbones) {
  const spec = await chooseSpec({ backbone }, weightStore);
  const [settings] = await prepareNetworks(spec, weightStore);
  const milliseconds = await ImageNetwork.using(settings, measureMedian);
  console.log(`${backbone}, ${spec[0].precision}: ${milliseconds.toFixed(0)} ms`);
}
