import { describeValue } from '../contracts/fields.js';
import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { versionOfFile } from '../models/model.js';
import { type Predictor, parsePredictor, serializePredictor } from '../models/predictor.js';
import { FileError, listAll, readJson, type Store, writeJson } from '../storage/store.js';

/** The content of `models/<name>/current.json`. The model is in `<version>.json` beside it, which never changes. */
export interface Publication {
  readonly formatVersion: number;
  readonly name: string;
  /** A digest of the model. */
  readonly version: string;
  /** The run or file that the user published. */
  readonly source: string;
  readonly publishedAt: string;
}

const CURRENT = 'current.json';

export function isModelName(name: string): boolean {
  return /^[a-z\d][\w-]{0,63}$/i.test(name);
}

export function requireModelName(name: unknown): string {
  if (typeof name === 'string' && isModelName(name)) return name;
  throw new InputError(
    `${describeValue(name)} cannot be a model's name. Use up to 64 letters, digits, hyphens and underscores.`,
  );
}

/** The models that an environment serves, by name. */
export class Registry {
  private readonly store: Store;

  constructor(bucket: Store) {
    this.store = bucket.child(BUCKET_FOLDERS.models);
  }

  async publish(name: string, predictor: Predictor, source: string): Promise<Publication> {
    const content = serializePredictor(predictor);
    const publication = {
      formatVersion: 1,
      name: requireModelName(name),
      version: versionOfFile(content),
      source,
      publishedAt: new Date().toISOString(),
    };
    await this.store.write(`${name}/${publication.version}.json`, content);
    await writeJson(this.store, `${name}/${CURRENT}`, publication);
    return publication;
  }

  async current(name: string): Promise<Publication> {
    try {
      return await readJson<Publication>(this.store, `${requireModelName(name)}/${CURRENT}`);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      throw new InputError(
        `No model is published as "${name}". Publish one with "graft publish <run> --as ${name} --env <name>".`,
      );
    }
  }

  async load({ name, version }: Publication): Promise<Predictor> {
    const key = `${name}/${version}.json`;
    return parsePredictor(await this.store.read(key), this.store.locate(key));
  }

  async names(): Promise<string[]> {
    return (await listAll(this.store)).flatMap(({ key }) => (key.endsWith(`/${CURRENT}`) ? key.split('/')[0] : []));
  }
}
