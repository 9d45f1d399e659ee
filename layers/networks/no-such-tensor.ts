import { InputError } from '../errors.js';
import { quoted } from '../wording.js';

export function noSuchTensor(network: string, kind: string, name: string, names: readonly string[]): InputError {
  return new InputError(`${network} has no ${kind} "${name}". It has ${quoted(names, 15)}.`);
}
