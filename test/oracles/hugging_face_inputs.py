"""Writes hugging-face-inputs.json: what each processor makes of one picture. Needs transformers, timm and torch."""

import json
from pathlib import Path

import numpy as np
import timm
import transformers as hf
from PIL import Image

WIDTH, HEIGHT = 600, 480
x, y = np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))
picture = Image.fromarray(np.stack([x * 255 // WIDTH, y * 255 // HEIGHT, np.full_like(x, 200)], -1).astype("uint8"))


def case(name, file, config, values):
    side = values.shape[-1]
    places = (side // 8, side - side // 8)
    samples = [round(float(values[channel, at, at]), 4) for channel in range(3) for at in places]
    return {"name": name, "file": file, "config": config, "side": side, "samples": samples}


def processed(name, processor, config=None):
    config = config or json.loads(processor.to_json_string())
    return case(name, "preprocessor_config.json", config, processor(picture, return_tensors="np").pixel_values[0])


def older(name, kind, **config):
    return processed(name, kind(**config), config)


def from_timm(name, **changes):
    changed = {**data, **changes}
    return case(name, "config.json", {"pretrained_cfg": changed}, timm.data.create_transform(**changed)(picture).numpy())


imagenet = {"image_mean": [0.485, 0.456, 0.406], "image_std": [0.229, 0.224, 0.225]}
pretrained = timm.get_pretrained_cfg("resnet18.a1_in1k").to_dict()
data = timm.data.resolve_data_config(pretrained_cfg=pretrained)
timm_values = timm.data.create_transform(**data)(picture).numpy()
cases = [
    processed("ViT", hf.ViTImageProcessor()),
    processed("ResNet", hf.ConvNextImageProcessor(size={"shortest_edge": 224}, crop_pct=0.875, resample=3, **imagenet)),
    processed("ConvNeXt at 384", hf.ConvNextImageProcessor()),
    processed("DINOv2", hf.BitImageProcessor(size={"shortest_edge": 256}, **imagenet)),
    processed("CLIP", hf.CLIPImageProcessor()),
    processed("PoolFormer", hf.PoolFormerImageProcessor()),
    processed("MobileViT", hf.MobileViTImageProcessor(size={"shortest_edge": 288})),
    processed("EfficientNet", hf.EfficientNetImageProcessor(**imagenet)),
    processed("an offset", hf.EfficientNetImageProcessor(rescale_factor=2 / 255, rescale_offset=True, do_normalize=False)),
    processed("no rescaling", hf.ViTImageProcessor(do_rescale=False, image_mean=127.5, image_std=64)),
    older("an older ViT", hf.ViTImageProcessor, size=224, do_normalize=True, image_mean=[0.5] * 3, image_std=[0.5] * 3),
    older("an older ResNet", hf.ConvNextImageProcessor, size=224, crop_pct=0.875, do_normalize=True, **imagenet),
    processed("DeiT", hf.DeiTImageProcessor()),
    processed("an older DeiT", hf.DeiTImageProcessor(size=256), {"feature_extractor_type": "DeiTFeatureExtractor", "size": 256}),
    processed("a crop_size that ViT does not use", hf.ViTImageProcessor(crop_size=112)),
    from_timm("timm's squash", crop_mode="squash", crop_pct=0.8),
    from_timm("timm's border", crop_mode="border", crop_pct=0.95, input_size=(3, 224, 224)),
    case("timm through Optimum", "config.json", data, timm_values),
    case("timm on the Hub", "config.json", {"pretrained_cfg": data}, timm_values),
    case("timm in Transformers", "preprocessor_config.json", {"data_config": data}, timm_values),
]
Path(__file__).with_name("hugging-face-inputs.json").write_text(json.dumps(cases))

# On noise, a shift of one pixel or another filter changes every value.
noise = np.random.default_rng(0).integers(64, 192, (19, 31, 3), dtype="uint8")
small = {"input_size": (3, 10, 10), "mean": (0.2, 0.4, 0.8), "std": (1 / 255,) * 3}
changes = [
    {"crop_pct": 0.75, "crop_mode": mode, "interpolation": "bicubic"} for mode in ("center", "squash", "border")
] + [{"crop_pct": 1, "crop_mode": "squash", "interpolation": each} for each in ("nearest", "lanczos", "bilinear")]


def framed(change):
    values = timm.data.create_transform(**small, **change)(Image.fromarray(noise)).permute(1, 2, 0).numpy()
    return {"config": {**small, **change}, "pixels": np.rint(values + np.multiply(small["mean"], 255)).astype(int).ravel().tolist()}


frames = {"width": 31, "height": 19, "picture": noise.ravel().tolist(), "cases": [framed(each) for each in changes]}
Path(__file__).with_name("timm-frames.json").write_text(json.dumps(frames, separators=(",", ":")))
