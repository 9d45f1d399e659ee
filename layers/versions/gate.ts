import type { Comparison } from '../comparison/compare.js';
import { describeVerdict } from '../reports/comparison-words.js';
import { counted, quoted } from '../wording.js';
import type { Version } from './version.js';

/** Says why a version may not take the place of the live one, or nothing if it may. */
export type Gate = (live: Version, version: Version) => string | undefined;

export interface GateOptions {
  /** The id of the version that was live when the comparison began, if any was. */
  readonly liveAtStart?: string;
  readonly comparison?: Comparison;
  readonly force?: boolean;
  readonly ifBetter?: boolean;
}

/** The one gate of run folders and published names. */
export function makeGate({ liveAtStart, comparison, force, ifBetter }: GateOptions): Gate {
  return (live: Version, version: Version): string | undefined => {
    if (force) return undefined;
    const lost = live.labels?.filter((label) => !version.labels?.includes(label)) ?? [];
    if (lost.length > 0) return `It lacks ${quoted(lost)}, which the live version has.`;
    if (version.ruleFault) return version.ruleFault;
    if (live.id !== liveAtStart) return 'Another version went live meanwhile, and the two were not compared.';
    if (comparison?.disputed)
      return `It has learnt new labels that the live version is sure are wrong, on ${counted(comparison.disputed, 'test image')}, and is no better on the rest. Check the new labels.`;
    if (comparison?.verdict === 'worse' || (ifBetter && comparison?.verdict !== 'better'))
      return comparison ? describeVerdict(comparison) : 'It could not be compared with the live version.';
    return undefined;
  };
}
