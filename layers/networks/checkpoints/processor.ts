import { InputError } from '../../errors.js';
import type { Store } from '../../storage/store.js';
import { PROCESSOR_FILE } from '../../weights/hub-names.js';
import type { Source } from '../family.js';
import { PROCESSOR_DEFAULTS, type ProcessorName } from '../processor-classes.js';
import type { FeatureChoices, NetworkSpec } from '../spec.js';
import { findStatement, type ProcessorConfig, processorInput, recipeOf, type StatedInput } from '../stated-input.js';
import { namedInput, PREPROCESSING_CHOICES } from '../users-graph.js';

/** How the `transformers` library's image processor prepares images for a family. */
export interface Processor {
  /** The class that `transformers` takes for a file that names none. */
  readonly name: ProcessorName;
  /** The settings in which the family's published models differ from that class's defaults. */
  readonly usual: (nativeSize: number) => ProcessorConfig;
}

/** The input of a family's published networks. */
export function usualInput({ name, usual }: Processor, nativeSize: number): Partial<NetworkSpec> {
  return recipeOf(processorInput({ ...PROCESSOR_DEFAULTS[name], ...usual(nativeSize) }) as StatedInput);
}

/** The input that the files in a checkpoint's folder state or, where they do not, the one that the user names. */
export async function findInput(
  { name, published }: Source,
  folder: Store,
  processor: Processor,
  nativeSize: number,
  { preprocessing }: FeatureChoices,
): Promise<Partial<NetworkSpec>> {
  const statement = await findStatement(folder, processor.name);
  if (statement?.input) return recipeOf(statement.input);
  const usual = usualInput(processor, nativeSize);
  if (preprocessing) return { size: usual.size, filter: usual.filter, ...namedInput(preprocessing) };
  if (statement)
    throw new InputError(
      `Cannot tell from ${statement.file} how to prepare images: ${statement.fault}. Mend it, or give --preprocessing.`,
    );
  // With --weights, the name of the backbone says it.
  if (published) return usual;
  throw new InputError(
    `Nothing in ${name} says how to prepare images, and a wrong guess gives wrong results. Use a copy with a ${PROCESSOR_FILE}, or give --preprocessing ${PREPROCESSING_CHOICES}.`,
  );
}
