"""Writes hugging-face-networks.json: what small networks of each family give in PyTorch. Needs transformers and timm.

The weights and the picture come from formulas, which test/support/checkpoints.ts has too, so no weights are stored.
"""

import json
import tempfile
import zlib
from pathlib import Path

import numpy as np
import timm
import torch
import transformers as hf
from safetensors.torch import load_file, save_file
from timm.layers import resample_abs_pos_embed
from timm.models._hub import save_for_hf

SIDE = 48
MEAN, DEVIATION = [0.4, 0.5, 0.6], [0.2, 0.25, 0.3]
LABELS = {"id2label": {0: "ant", 1: "bee", 2: "fly"}}


def noise(name, count):
    """From -1 to 1, by the finaliser of MurmurHash3."""
    bits = np.arange(count, dtype=np.uint32) + np.uint32(zlib.crc32(name.encode()))
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        bits = (bits ^ (bits >> shift)) * np.uint32(factor)
    return (bits ^ (bits >> 16)) / 2**31 - 1


def seeded(name, shape):
    values = noise(name, int(np.prod(shape))).reshape(shape)
    if len(shape) > 1:
        return values * 2 / np.sqrt(np.prod(shape[1:]))
    return 1 + values / 2 if name.endswith(("weight", "running_var", "lambda1")) else values / 2


picture = np.floor((noise("picture", SIDE * SIDE * 3) + 1) * 128).reshape(SIDE, SIDE, 3)
pixels = torch.tensor((picture / 255 - MEAN) / DEVIATION, dtype=torch.float32).permute(2, 0, 1)[None]


def reseed(folder):
    file = Path(folder, "model.safetensors")
    tensors = {name: value for name, value in load_file(file).items() if value.is_floating_point()}
    shapes = {name: list(value.shape) for name, value in tensors.items()}
    tensors = {name: torch.tensor(seeded(name, shape), dtype=torch.float32) for name, shape in shapes.items()}
    save_file(tensors, file, {"format": "pt"})
    return shapes, json.loads(Path(folder, "config.json").read_text())


def rounded(values):
    return [round(float(value), 5) for value in values.flatten()]


def from_transformers(kind, config, run, reads_texts=False):
    with tempfile.TemporaryDirectory() as folder:
        kind(config).save_pretrained(folder)
        shapes, saved = reseed(folder)
        outputs = run(kind.from_pretrained(folder, use_kernels=False).eval())
    processor = {"image_mean": MEAN, "image_std": DEVIATION, "size": {"height": SIDE, "width": SIDE}}
    # With no class of its own, the file's values are taken as they stand.
    processor["image_processor_type"] = "BaseImageProcessor"
    shapes = {name: shape for name, shape in shapes.items() if reads_texts or not name.startswith("text_model.encoder")}
    return {"config": saved, "processor": processor, "shapes": shapes, **{k: rounded(v) for k, v in outputs.items()}}


def from_timm(name, **arguments):
    model = timm.create_model(name, num_classes=3, **arguments)
    model.pretrained_cfg.update(input_size=(3, SIDE, SIDE), mean=MEAN, std=DEVIATION, crop_pct=1)
    with tempfile.TemporaryDirectory() as folder:
        names = {"label_names": list(LABELS["id2label"].values())}
        save_for_hf(model, folder, model_config=names, model_args=arguments, safe_serialization=True)
        shapes, saved = reseed(folder)
        state = load_file(Path(folder, "model.safetensors"))
    if "img_size" in arguments:
        saved["pretrained_cfg"]["input_size"] = [3, SIDE, SIDE]
        model = timm.create_model(name, num_classes=3, **{**arguments, "img_size": SIDE})
        state["pos_embed"] = resample_abs_pos_embed(state["pos_embed"], model.patch_embed.grid_size)
    model.load_state_dict(state)
    features = model.eval().forward_head(model.forward_features(pixels), pre_logits=True)
    return {"config": saved, "shapes": shapes, "features": rounded(features), "logits": rounded(model(pixels))}


def logits(**options):
    return lambda model: {"logits": model(pixels, **options).logits}


def pooled(**options):
    return lambda model: {"features": model(pixels, **options).pooler_output}


def with_inner_layers(model):
    result = model(pixels, output_hidden_states=True)
    inner = [torch.nn.functional.layer_norm(result.hidden_states[at][0, 1:], [16], eps=1e-6) for at in (1, 2, 3)]
    moments = [moment for tokens in inner for moment in (tokens.mean(0), tokens.std(0, correction=0))]
    whole = [result.pooler_output[0], result.last_hidden_state[0, 1:].mean(0), *moments]
    return {"features": result.pooler_output, "secondOrder": torch.cat(whole)}


def image_features(model):
    return {"features": model.get_image_features(pixels).pooler_output}


def text_logits(model):
    texts = [[3], [4, 6, 7], [5, 5]]
    return {"textLogits": model(torch.tensor([ids + [1] * (64 - len(ids)) for ids in texts]), pixels).logits_per_image}


def vit_features(model):
    return {"features": model(pixels, interpolate_pos_encoding=True).last_hidden_state[:, 0]}


def projected(model):
    return {"features": model(pixels).image_embeds}


tower = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "patch_size": 8, "image_size": SIDE}
wide = {**tower, "intermediate_size": 24}
text = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 8, "vocab_size": 8}
pair = {"vision_config": wide, "text_config": text}
narrow = {**text, "hidden_size": 12, "num_attention_heads": 3, "projection_size": 16, "hidden_act": "relu", "layer_norm_eps": 0.1}
stages = {"embedding_size": 8, "hidden_sizes": [8, 16], "depths": [1, 2]}
pyramid = {"hidden_sizes": [8, 16, 16, 24], "depths": [1, 1, 2, 1]}
dims = {"dims": [8, 16, 16, 24], "depths": [1, 1, 2, 1]}
layers = {"layers": [1, 2, 1, 1], "channels": [8, 8, 16, 16]}

with torch.no_grad():
    cases = {
        "dinov2": from_transformers(
            hf.Dinov2Model, hf.Dinov2Config(**{**tower, "image_size": 80, "num_hidden_layers": 4}), with_inner_layers
        ),
        "dinov2 with registers and SwiGLU": from_transformers(
            hf.Dinov2WithRegistersModel,
            hf.Dinov2WithRegistersConfig(**{**tower, "image_size": 80}, use_swiglu_ffn=True),
            pooled(),
        ),
        "dinov2 classifier": from_transformers(
            hf.Dinov2ForImageClassification, hf.Dinov2Config(**tower, **LABELS), logits()
        ),
        "vit": from_transformers(hf.ViTModel, hf.ViTConfig(**{**wide, "image_size": 32}, qkv_bias=False), vit_features),
        "vit classifier": from_transformers(hf.ViTForImageClassification, hf.ViTConfig(**wide, **LABELS), logits()),
        "vit from timm": from_timm("vit_tiny_patch16_224", embed_dim=16, depth=1, num_heads=2, img_size=80),
        "siglip": from_transformers(hf.SiglipModel, hf.SiglipConfig(**pair), image_features),
        "siglip with texts": from_transformers(hf.SiglipModel, hf.SiglipConfig(**pair), text_logits, reads_texts=True),
        "siglip with a text tower of its own shape": from_transformers(
            hf.SiglipModel, hf.SiglipConfig(vision_config=wide, text_config=narrow), text_logits, reads_texts=True
        ),
        "siglip image tower": from_transformers(hf.SiglipVisionModel, hf.SiglipVisionConfig(**wide), pooled()),
        "siglip classifier": from_transformers(
            hf.SiglipForImageClassification, hf.SiglipConfig(**pair, **LABELS), logits()
        ),
        "clip": from_transformers(hf.CLIPModel, hf.CLIPConfig(**pair, projection_dim=12), image_features),
        "clip image tower": from_transformers(hf.CLIPVisionModel, hf.CLIPVisionConfig(**wide), pooled()),
        "clip image tower with its projection": from_transformers(
            hf.CLIPVisionModelWithProjection, hf.CLIPVisionConfig(**wide, projection_dim=12), projected
        ),
        "clip classifier": from_transformers(hf.CLIPForImageClassification, hf.CLIPConfig(**pair, **LABELS), logits()),
        "resnet": from_transformers(
            hf.ResNetModel,
            hf.ResNetConfig(**stages, downsample_in_first_stage=True, downsample_in_bottleneck=True),
            pooled(),
        ),
        "resnet classifier": from_transformers(
            hf.ResNetForImageClassification, hf.ResNetConfig(**stages, layer_type="basic", **LABELS), logits()
        ),
        "resnet from timm": from_timm("resnet18", **layers),
        "resnext from timm": from_timm("resnext50_32x4d", **layers, cardinality=2, base_width=16),
        "convnext": from_transformers(hf.ConvNextModel, hf.ConvNextConfig(**pyramid), pooled()),
        "convnext v2": from_transformers(hf.ConvNextV2Model, hf.ConvNextV2Config(**pyramid), pooled()),
        "convnext classifier": from_transformers(
            hf.ConvNextForImageClassification, hf.ConvNextConfig(**pyramid, **LABELS), logits()
        ),
        "convnext from timm": from_timm("convnext_tiny", **dims),
        "convnext v2 from timm": from_timm("convnextv2_atto", **dims),
        "efficientnet": from_timm("efficientnet_b0"),
        "efficientnet lite from TensorFlow": from_timm("tf_efficientnet_lite0"),
    }
    imagenet = torch.tensor((picture / 255 - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225], dtype=torch.float32)
    real = hf.AutoModel.from_pretrained("facebook/dinov2-small", use_kernels=False)(imagenet.permute(2, 0, 1)[None])
    cases["facebook/dinov2-small"] = {"classToken": rounded(real.pooler_output)}

lines = [f"{json.dumps(name)}:{json.dumps(case, separators=(',', ':'))}" for name, case in cases.items()]
Path(__file__).with_name("hugging-face-networks.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
