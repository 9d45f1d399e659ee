"""`zero_shot.py <model.json> <rows.jsonl>`: how often the rows of predict have the label that PyTorch's SigLIP gives.

Needs torch, transformers and sentencepiece.
"""

import json
import sys

import torch
from PIL import Image
from transformers import AutoModel, AutoProcessor

with open(sys.argv[1]) as file, open(sys.argv[2]) as lines:
    ours, rows = json.load(file), [json.loads(line) for line in lines]
name = ours["networks"][0]["hub"]["repository"]
processor = AutoProcessor.from_pretrained(name, use_fast=False)
model = AutoModel.from_pretrained(name, use_kernels=False).eval()
unit = torch.nn.functional.normalize


@torch.no_grad()
def direction_of(texts):
    # Both SigLIPs were trained on lower case. The tokenizer that SigLIP 2 names does not see to that.
    inputs = processor(text=[text.lower() for text in texts], max_length=64, padding="max_length", return_tensors="pt")
    return unit(unit(model.get_text_features(**inputs).pooler_output).mean(0), dim=0)


@torch.no_grad()
def label_of(path):
    inputs = processor(images=Image.open(path).convert("RGB"), return_tensors="pt")
    return ours["labels"][(directions @ model.get_image_features(**inputs).pooler_output[0]).argmax()]


directions = torch.stack([direction_of(ours["training"]["descriptions"][label]) for label in ours["labels"]])
print(f"same label: {sum(label_of(row['origin']) == row['prediction'] for row in rows)} of {len(rows)}")
