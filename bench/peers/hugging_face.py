"""`hugging_face.py <model on the Hub> <rows.jsonl>`: how near the rows of predict or featurize are to PyTorch's.

Needs torch, transformers and timm.
"""

import json
import sys

import torch
from PIL import Image
from transformers import AutoImageProcessor, AutoModel, AutoModelForImageClassification

name, rows_file = sys.argv[1:]
with open(rows_file) as lines:
    rows = [json.loads(line) for line in lines]
is_classifier = "rawPrediction" in rows[0]
processor = AutoImageProcessor.from_pretrained(name, use_fast=False)
model = (AutoModelForImageClassification if is_classifier else AutoModel).from_pretrained(name, use_kernels=False).eval()


@torch.no_grad()
def output_for(path):
    inputs = processor(Image.open(path).convert("RGB"), return_tensors="pt")
    if is_classifier:
        return model(**inputs).logits[0]
    if hasattr(model, "get_image_features"):
        return model.get_image_features(**inputs).pooler_output[0]
    output = model(**inputs)
    # A ViT's pooler is a layer that its classifier does not use.
    return output.last_hidden_state[0, 0] if model.config.model_type == "vit" else output.pooler_output.flatten()


theirs = torch.stack([output_for(row["origin"]) for row in rows])
ours = torch.tensor([row["rawPrediction" if is_classifier else "features"] for row in rows])
# Centred, since logits share an offset that would hide their differences.
cosines = torch.cosine_similarity(*(each - each.mean(1, keepdim=True) for each in (ours, theirs)))
print(f"cosine: median {cosines.median():.4f}, least {cosines.min():.4f}")
if is_classifier:
    print(f"same top class: {(ours.argmax(1) == theirs.argmax(1)).sum()} of {len(rows)}")
