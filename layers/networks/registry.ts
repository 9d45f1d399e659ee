import { InputError } from '../errors.js';
import { isSafetensors, type ModelFiles } from '../weights/model-files.js';
import { readConfig, unsupported } from './checkpoints/config.js';
import { clip } from './families/clip/family.js';
import { convNext } from './families/convnext/family.js';
import { dinov2 } from './families/dinov2/family.js';
import { efficientNet } from './families/efficientnet/family.js';
import { efficientNetLite } from './families/efficientnet-lite/family.js';
import { kerasApplications } from './families/keras-applications/family.js';
import { kerasFile } from './families/keras-file/family.js';
import { onnxFile } from './families/onnx-file/family.js';
import { resnet } from './families/resnet/family.js';
import { siglip } from './families/siglip/family.js';
import { tensorflowModel } from './families/tensorflow-model/family.js';
import { vit } from './families/vit/family.js';
import type { Family, PublishedNetwork } from './family.js';
import { FAMILY_OF_FILES } from './released-specs.js';
import type { NetworkSpec } from './spec.js';

/**
 * The order matters: a user's files go to the first family that recognises them. `kerasFile` is last because it accepts
 * any file but safetensors.
 */
export const FAMILIES: readonly Family[] = [
  convNext,
  efficientNet,
  efficientNetLite,
  dinov2,
  siglip,
  vit,
  clip,
  resnet,
  kerasApplications,
  onnxFile,
  tensorflowModel,
  kerasFile,
];

export const PUBLISHED_NETWORKS: readonly PublishedNetwork[] = FAMILIES.flatMap(({ published }) => published);

/** Finds a published network by its name, in any letter case. */
export function findPublished(name: string): { family: Family; published: PublishedNetwork } | undefined {
  const all = FAMILIES.flatMap((family) => family.published.map((published) => ({ family, published })));
  return all.find(({ published }) => published.name.toLowerCase() === name.toLowerCase());
}

export async function familyOfFiles(files: ModelFiles): Promise<Family> {
  for (const family of FAMILIES) if (await family.recognises?.(files)) return family;
  if (isSafetensors(files.main)) {
    const config = await readConfig(files);
    throw unsupported(config, `the architecture "${config.type}"`);
  }
  throw new InputError(`${files.store.locate(files.main)} is not a kind of network that Graft can run.`);
}

/**
 * A placeholder for models of formats 1 and 2, which did not store the family of a user's network. It finds the real
 * family from the network's files.
 */
const familyFoundFromFiles: Family = {
  ...onnxFile,
  build: async (spec, weights) => (await familyOfFiles(await weights.files())).build(spec, weights),
};

/** Whether a network is large, and not compact, so that an image takes tens of milliseconds or more. */
export function isHeavy(network: NetworkSpec): boolean {
  const family = familyOf(network);
  return family.isLarge === true && !family.isCompact?.(network);
}

export function familyOf({ family: name, converter, backbone }: NetworkSpec): Family {
  const family = name === FAMILY_OF_FILES ? familyFoundFromFiles : FAMILIES.find((each) => each.name === name);
  if (family && converter <= family.converter) return family;
  throw new InputError(`The model needs a ${backbone} that this version of Graft does not have. Upgrade Graft.`);
}
