import { InputError } from '../errors.js';
import type { Family } from './family.js';
import { PREPROCESSINGS, type PreprocessingName } from './preprocessing.js';
import type { FeatureSpec, NetworkSpec } from './spec.js';

/** What the families that run a user's own graph have in common. */
export const USERS_GRAPH = {
  published: [],
  poolings: ['avg', 'none'],
  precisions: ['fp32'],
  runsUsersGraph: true,
} as const satisfies Partial<Family>;

export const PREPROCESSING_CHOICES =
  "with the values that it was trained on: none (0 to 255), unit (0 to 1), tf (-1 to 1), torch or caffe (as for those libraries' ImageNet networks)";

/** The fields of a spec for a preprocessing that the user named or the network implies, or for neither. */
export function namedInput(name?: PreprocessingName): Partial<NetworkSpec> {
  return { preprocessing: name ?? 'unknown', normalization: PREPROCESSINGS[name ?? 'none'] };
}

/** Refuses a network whose preprocessing is unknown. A wrong guess would raise no error, and give wrong results. */
export function requirePreprocessing(spec: FeatureSpec = [], fix: string = 'Give --preprocessing'): void {
  const network = spec.find(({ preprocessing }) => preprocessing === 'unknown');
  if (!network) return;
  throw new InputError(
    `Nothing in ${network.backbone} says which pixel values it expects, and wrong ones give wrong results. ${fix} ${PREPROCESSING_CHOICES}.`,
  );
}
