"""transformers_script.py <folder> <model on the Hub>...: their embeddings side by side, and scikit-learn."""

import sys
from pathlib import Path

import numpy as np
import torch
from head import fit_and_score, print_accuracy, seeds
from PIL import Image
from transformers import AutoConfig, AutoImageProcessor, AutoModel, SiglipVisionModel

BATCH_SIZE = 8

files = sorted(Path(sys.argv[1]).glob("*/*"))
labels = [file.parent.name for file in files]


def embeddings_from(name):
    is_siglip = AutoConfig.from_pretrained(name).model_type == "siglip"
    model = (SiglipVisionModel if is_siglip else AutoModel).from_pretrained(name, use_kernels=False).eval()
    processor = AutoImageProcessor.from_pretrained(name)
    batches = []
    with torch.inference_mode():
        for start in range(0, len(files), BATCH_SIZE):
            images = [Image.open(file).convert("RGB") for file in files[start : start + BATCH_SIZE]]
            batches.append(model(**processor(images=images, return_tensors="pt")).pooler_output.clone().numpy())
    return np.concatenate(batches)


features = np.hstack([embeddings_from(name) for name in sys.argv[2:]])
print_accuracy([fit_and_score(features, labels, seed) for seed in seeds()])
