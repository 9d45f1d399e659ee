export const IMAGENET_STATISTICS = { image_mean: [0.485, 0.456, 0.406], image_std: [0.229, 0.224, 0.225] };
const OPENAI_STATISTICS = {
  image_mean: [0.48145466, 0.4578275, 0.40821073],
  image_std: [0.26862954, 0.26130258, 0.27577711],
};
/** These statistics scale pixels to the range from -1 to 1. */
const HALF_STATISTICS = { image_mean: [0.5, 0.5, 0.5], image_std: [0.5, 0.5, 0.5] };

const STRETCHING = { ...HALF_STATISTICS, size: 224, do_center_crop: false };
const CROPPING = { ...OPENAI_STATISTICS, size: { shortest_edge: 224 }, crop_size: 224, resample: 3 };

/**
 * What the image processors of `transformers` take for the values that their files leave out, by the start of the
 * class's name, such as `Bit` for `BitImageProcessor`.
 */
export const PROCESSOR_DEFAULTS = {
  Bit: CROPPING,
  CLIP: CROPPING,
  ConvNext: { ...STRETCHING, size: { shortest_edge: 384 }, crop_pct: 0.875, resample: 3 },
  DeiT: { ...HALF_STATISTICS, size: 256, default_to_square: true, crop_size: 224, resample: 3 },
  Siglip: { ...STRETCHING, resample: 3 },
  ViT: { ...STRETCHING, default_to_square: true },
};

export type ProcessorName = keyof typeof PROCESSOR_DEFAULTS;

/** The defaults of a class such as `ViTImageProcessorFast` or `ViTFeatureExtractor`. Empty if Graft does not know it. */
export function findProcessorDefaults(className: string = ''): object {
  const name = className.replace(/(ImageProcessor|FeatureExtractor).*/, '');
  return Object.hasOwn(PROCESSOR_DEFAULTS, name) ? PROCESSOR_DEFAULTS[name as ProcessorName] : {};
}
