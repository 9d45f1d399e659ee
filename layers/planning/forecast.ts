/** What a run on this machine tells the user about its downloads and its time, before it spends either. */

import { availableParallelism } from 'node:os';
import { sum } from '../collections.js';
import type { PublishedNetwork } from '../networks/family.js';
import { isAtHand } from '../networks/locate-weights.js';
import { PRESET_NAMES, PRESETS, type Preset } from '../networks/presets.js';
import { findPublished } from '../networks/registry.js';
import type { NetworkSpec } from '../networks/spec.js';
import type { Evaluation } from '../reports/evaluation.js';
import type { Run } from '../run/run.js';
import { counted, duration, listed } from '../wording.js';
import { secondsOf, type Workload } from './workload.js';

// With fewer errors than this on the test set, a slower preset has too little to gain.
const LEAST_ERROR_TO_IMPROVE = 0.02;

/** Announces the downloads, and the networks' typical time, since they cannot be timed yet. False if there are none. */
export async function announceDownloads(
  { weightStore, notify }: Pick<Run, 'weightStore' | 'notify'>,
  extractors: readonly NetworkSpec[],
  images: number,
): Promise<boolean> {
  const lacking = new Set<PublishedNetwork>();
  for (const extractor of extractors) {
    const published = publishedOf(extractor);
    if (published && !(await isAtHand(extractor, weightStore))) lacking.add(published);
  }
  if (lacking.size === 0) return false;
  const files = listed([...lacking].map(({ name, megabytes }) => `${name} (${megabytes} MB)`));
  const seconds = usualSeconds(
    extractors.flatMap((extractor) => publishedOf(extractor) ?? []),
    images,
  );
  const time =
    seconds > 0 ? ` Featurizing ${counted(images, 'image')} should then take about ${duration(seconds)}.` : '';
  notify({ type: 'note', message: `This run first downloads ${files}, which later runs reuse.${time}` });
  return true;
}

/** Announces the time to featurize what the cache lacks, from the networks' measured speeds. */
export function announceTime({ notify }: Run, workloads: readonly Workload[]): void {
  const images = Math.max(...workloads.map(({ files }) => files.length));
  if (images === 0) return;
  const seconds = sum(workloads.map(secondsOf)) / availableParallelism();
  notify({ type: 'note', message: `Featurizing ${counted(images, 'image')} should take about ${duration(seconds)}.` });
}

/** One line on the next preset and its cost, for a run that leaves room to improve. */
export function presetAdvice({ preset, metrics, counts }: Evaluation): string | undefined {
  const next: Preset | undefined = preset && PRESET_NAMES[PRESET_NAMES.indexOf(preset) + 1];
  if (!preset || !next || 1 - metrics.accuracy < LEAST_ERROR_TO_IMPROVE) return undefined;
  const added = PRESETS[next].added
    .filter((name) => !PRESETS[preset].added.includes(name))
    .flatMap((name) => findPublished(name)?.published ?? []);
  if (added.length === 0) return `--preset ${next} usually makes fewer errors, and takes a few times as long.`;
  const megabytes = sum(added.map((each) => each.megabytes));
  const seconds = usualSeconds(added, counts.train + counts.test);
  return `--preset ${next} usually makes fewer errors. It downloads ${megabytes} MB once, and takes about ${duration(seconds)} more on these images.`;
}

function publishedOf({ backbone, source }: NetworkSpec): PublishedNetwork | undefined {
  return source === undefined ? findPublished(backbone)?.published : undefined;
}

function usualSeconds(networks: readonly PublishedNetwork[], images: number): number {
  return (images * sum(networks.map(({ secondsPerImage = 0 }) => secondsPerImage))) / availableParallelism();
}
