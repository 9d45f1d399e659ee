/** An image classifier that runs in the browser, written by `graft export --web`. */

/** A `File` or `Blob`, an `<img>`, `<canvas>` or playing `<video>` element, `ImageData`, an `ImageBitmap` or a `VideoFrame`. */
export type ImageSource = ImageBitmapSource;

export interface Prediction {
  /** The class, or null if the model's rule withholds it. Absent for a model that gives each image several labels. */
  readonly prediction?: string | null;
  /** Only from a model that gives each image several labels: those whose probabilities reach their thresholds. */
  readonly predictions?: string[];
  /** Why the model's rule for precision withheld a label, if it did. */
  readonly reason?: string;
  /** The probability of each class, by name. */
  readonly probability: Record<string, number>;
  /** The likeliest classes, in order. */
  readonly top: { readonly class: string; readonly probability: number }[];
  /** How much the image is like the training images, from 0 to 1. Absent if the model cannot tell. */
  readonly familiarity?: number;
  /** True when the image is so unlike the training images that its label should not be trusted. */
  readonly unfamiliar?: boolean;
  /** The id of the version that was exported, as `graft versions` shows it. Absent if Graft did not train the model. */
  readonly modelVersion?: string;
}

export interface PredictOptions {
  /** How many classes `top` holds. @default 5 */
  readonly topK?: number;
}

export interface Model {
  readonly name: string;
  /** The class names. Undefined for a network that names none, whose classes are then "0", "1" and so on. */
  readonly labels: readonly string[] | undefined;
  /** Resizes an image as Graft does, and labels it. Rejects if the browser cannot decode it. Calls may overlap. */
  predict(image: ImageSource, options?: PredictOptions): Promise<Prediction>;
  /** Waits for the calls in progress, and then frees the model's memory. */
  close(): Promise<void>;
}

/**
 * Downloads the model and ONNX Runtime from the exported folder. It works in a page and in a worker.
 * @param folder The folder's URL. The default is the folder that this module was loaded from.
 */
export declare function loadModel(folder?: string | URL): Promise<Model>;
