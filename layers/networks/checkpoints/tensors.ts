import { isFinite32 } from '../../collections.js';
import { InputError } from '../../errors.js';
import type { ModelFiles } from '../../weights/model-files.js';
import { listTensors, readTensor, type StoredTensor } from '../../weights/safetensors.js';

/** A checkpoint's tensors by name. Each is read only when asked for, and checked against the shape that is expected. */
export class Tensors {
  private constructor(
    private readonly files: ModelFiles,
    private readonly stored: ReadonlyMap<string, StoredTensor>,
    private readonly used: Set<string> = new Set(),
    private readonly prefix: string = '',
  ) {}

  static async open(files: ModelFiles): Promise<Tensors> {
    const shards = files.entries.filter(({ key }) => !key.endsWith('.json'));
    const all = await Promise.all(shards.map((entry) => listTensors(files.store, entry)));
    return new Tensors(files, new Map(all.flat().map((tensor) => [tensor.name, tensor])));
  }

  get file(): string {
    return this.files.store.locate(this.files.main);
  }

  /**
   * The submodule that holds a tensor whose name ends in `name`. Names in the result omit the submodule's prefix, such
   * as `vision_model.`.
   */
  submoduleWith(name: string): Tensors {
    const whole = [...this.stored.keys()].find((each) => each === name || each.endsWith(`.${name}`));
    if (whole === undefined) throw this.mismatch(`it has no tensor ${name}`);
    return new Tensors(this.files, this.stored, this.used, whole.slice(0, -name.length));
  }

  has(name: string): boolean {
    return this.stored.has(this.prefix + name);
  }

  shapeOf(name: string): readonly number[] {
    return this.find(name).shape;
  }

  async read(name: string, shape: readonly number[]): Promise<Float32Array> {
    const tensor = this.find(name);
    if (String(tensor.shape) !== String(shape))
      throw this.mismatch(`${tensor.name} has the shape [${tensor.shape.join(', ')}], not [${shape.join(', ')}]`);
    return this.readStored(tensor);
  }

  /** Reads one row of a matrix, which may be too large to read whole. */
  readRow(name: string, row: number, width: number): Promise<Float32Array> {
    const tensor = this.find(name);
    const [rows, columns] = tensor.shape;
    if (columns !== width || !(row < rows)) throw this.mismatch(`${tensor.name} has no row ${row} of ${width} values`);
    const length = tensor.length / rows;
    return this.readStored({ ...tensor, offset: tensor.offset + row * length, length });
  }

  private async readStored(tensor: StoredTensor): Promise<Float32Array> {
    this.used.add(tensor.name);
    const values = await readTensor(this.files.store, tensor);
    if (isFinite32(values)) return values;
    throw new InputError(`The tensor ${tensor.name} in ${this.file} has values that are not finite. Use another copy.`);
  }

  /**
   * Throws if a tensor was never read, since the graph then lacks one of the network's layers. Names that match
   * `unneeded` are exempt.
   */
  requireAllRead(unneeded: RegExp): void {
    const isLeft = (name: string): boolean =>
      name.startsWith(this.prefix) && !this.used.has(name) && !unneeded.test(name.slice(this.prefix.length));
    const left = [...this.stored.keys()].find(isLeft);
    if (left !== undefined) throw this.mismatch(`it has a tensor ${left}, which that network does not use`);
  }

  private find(name: string): StoredTensor {
    const tensor = this.stored.get(this.prefix + name);
    if (tensor) return tensor;
    throw this.mismatch(`it has no tensor ${this.prefix}${name}`);
  }

  private mismatch(cause: string): InputError {
    return new InputError(
      `${this.file} does not fit the network that its configuration describes: ${cause}. Use the config.json that was saved with it or, for a model with layers of its own, export it as ONNX.`,
    );
  }
}
