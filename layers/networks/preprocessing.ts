/** Each input channel is `(pixel - mean) / deviation`, from pixels of 0 to 255. */
export interface Preprocessing {
  readonly bgr?: boolean;
  readonly mean: readonly number[];
  readonly deviation: readonly number[];
}

/** `tf`, `caffe` and `torch` are the modes of Keras's `preprocess_input`. */
export const PREPROCESSINGS = {
  none: { mean: [0, 0, 0], deviation: [1, 1, 1] },
  unit: { mean: [0, 0, 0], deviation: [255, 255, 255] },
  tf: { mean: [127.5, 127.5, 127.5], deviation: [127.5, 127.5, 127.5] },
  caffe: { bgr: true, mean: [103.939, 116.779, 123.68], deviation: [1, 1, 1] },
  torch: { mean: [123.675, 116.28, 103.53], deviation: [58.395, 57.12, 57.375] },
} as const satisfies Record<string, Preprocessing>;

export type PreprocessingName = keyof typeof PREPROCESSINGS;

/** The usual crop for ImageNet keeps 224 of 256 pixels. */
export const IMAGENET_CROP = 0.875;

export interface InputLayout {
  readonly channels: number;
  readonly channelsFirst: boolean;
}

/** Pillow's weights for turning RGB into grey. */
export const LUMA: readonly number[] = [0.299, 0.587, 0.114];

/** Writes RGBX pixels into a network's float input of one channel or three. */
export function preprocess(
  pixels: Uint8Array,
  { bgr, mean, deviation }: Preprocessing,
  { channels, channelsFirst }: InputLayout,
  input: Float32Array,
): void {
  const area = pixels.length / 4;
  const [step, channelStep] = channelsFirst ? [1, area] : [channels, 1];
  for (let channel = 0; channel < channels; channel++) {
    const source = bgr ? 2 - channel : channel;
    const offset = mean[channel];
    const factor = 1 / deviation[channel];
    for (let from = 0, to = channel * channelStep; from < pixels.length; from += 4, to += step) {
      const level =
        channels > 1
          ? pixels[from + source]
          : LUMA[0] * pixels[from] + LUMA[1] * pixels[from + 1] + LUMA[2] * pixels[from + 2];
      input[to] = (level - offset) * factor;
    }
  }
}
