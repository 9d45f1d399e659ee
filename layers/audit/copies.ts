import { groupBy } from '../collections.js';
import { countClasses } from '../datasets/classes.js';
import type { Finding, Labelled } from '../datasets/dataset.js';
import { labelSet, labelsOf } from '../datasets/label-sets.js';
import { counted } from '../wording.js';
import { findCopies } from './duplicates.js';

type Pictured = Labelled & { readonly digest: string; readonly sketch: Uint8Array };

// Look-alikes that make up nearly all of a class, such as parts on one conveyor belt, would leave nothing to test on.
const CROWD = { images: 12, shareOfClass: 0.9 } as const;

/**
 * Names each image's group of exact or near copies by its lowest digest, which does not depend on the order of listing.
 */
export function originalsOf(images: readonly Pictured[]): { originals: string[]; findings: Finding[] } {
  const byDigest = groupBy(images, ({ digest }) => digest);
  const digests = [...byDigest.keys()].sort();
  const filesOf = (member: number): Pictured[] => byDigest.get(digests[member]) as Pictured[];
  const groups = findCopies(digests.map((_, member) => filesOf(member)[0].sketch));

  const sizes = new Map(countClasses(images).map(({ label, count }) => [label, count]));
  const isCrowd = (group: readonly number[]): boolean =>
    group.length > CROWD.images &&
    countClasses(group.flatMap(filesOf)).some(
      ({ label, count }) => count > 1 && count >= CROWD.shareOfClass * (sizes.get(label) as number),
    );
  const sorted = groupBy(groups, isCrowd);
  const leaders = new Map(
    (sorted.get(false) ?? []).flatMap((group) => group.map((member) => [digests[member], digests[group[0]]])),
  );
  const crowded = (sorted.get(true) ?? []).flat().flatMap(filesOf);
  const crowd: Finding = {
    kind: 'leakage',
    cause: 'look-alikes',
    message: `${counted(crowded.length, 'image')} are as alike as copies, and make up whole classes, so they cannot be kept on one side of the split. The scores hold only for pictures as alike as these.`,
    origins: crowded.map(({ origin }) => origin),
  };
  return {
    originals: images.map(({ digest }) => leaders.get(digest) ?? digest),
    findings: crowded.length > 0 ? [crowd] : [],
  };
}

/** An image that is in several class folders becomes one example, with all their labels. */
export function withFoldersJoined<Item extends Labelled>(
  items: readonly Item[],
  digestOf: (item: Item) => string | undefined,
): Item[] {
  const files = groupBy(items, (item) => `${item.side} ${digestOf(item)}`);
  return [...files.values()].map((copies) => ({ ...copies[0], ...labelSet(copies.flatMap(labelsOf)) }));
}
