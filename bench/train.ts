/** `npm run bench -- <folder>`: whole training runs of Graft and its peers. */
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { assetPath, packagePath } from '../layers/assets.js';
import { DEFAULT_SIZE } from '../layers/networks/presets.js';
import { contest, folder, images } from './contest.js';
import { type Command, graft, peer, torchPeer } from './measure.js';

const [INT8, FP32] = ['int8', 'fp32'].map((precision) => assetPath(`efficientnet-lite0-features-${precision}.onnx`));

const CONVNEXT = 'convnext_tiny.fb_in22k';
const DINOV2 = 'facebook/dinov2-small';
const SIGLIP = 'google/siglip-base-patch16-224';

/** Each cache starts empty in each round, so a run converts its networks too. Downloads stay in the Hub's own cache. */
function train(cache: string, ...flags: Command): (scratch: string) => Command {
  return (scratch) =>
    graft(
      'train',
      folder,
      '--out',
      join(scratch, randomUUID()),
      '--cache-dir',
      join(scratch, cache),
      '--json',
      ...flags,
    );
}

// A contender that ends in "-again" finds the features of the one before it in the cache.
await contest({
  standard: train('standard'),
  'standard-again': train('standard'),
  fast: train('fast', '--preset', 'fast'),
  'fast-again': train('fast', '--preset', 'fast'),
  'standard-fp32': train('fp32', '--precision', 'fp32'),
  'timm-convnext': () => torchPeer('timm_script.py', folder, CONVNEXT, String(DEFAULT_SIZE)),
  'script-fp32': () => peer('script.py', folder, FP32),
  'script-int8': () => peer('script.py', folder, INT8),
  better: train('better', '--preset', 'better'),
  'better-again': train('better', '--preset', 'better'),
  'transformers-dinov2': () => torchPeer('transformers_script.py', folder, DINOV2),
  best: train('best', '--preset', 'best'),
  'best-again': train('best', '--preset', 'best'),
  'transformers-both': () => torchPeer('transformers_script.py', folder, DINOV2, SIGLIP),
  'timm-finetune': () => torchPeer('timm_finetune.py', folder),
  'spark-fp32': () => peer('spark_job.py', folder, FP32),
  'network-alone': () => [process.execPath, packagePath('dist/bench/network-alone.js'), String(images)],
});
