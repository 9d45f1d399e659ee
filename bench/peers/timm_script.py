"""timm_script.py <folder> <timm model> <size>: its embeddings at Graft's input size, and scikit-learn."""

import sys

import numpy as np
import timm
import torch
from head import fit_and_score, print_accuracy, seeds
from torchvision import datasets, transforms

BATCH_SIZE = 8

folder, name, size = sys.argv[1], sys.argv[2], int(sys.argv[3])
model = timm.create_model(name, pretrained=True, num_classes=0).eval()
normalise = transforms.Normalize(model.pretrained_cfg["mean"], model.pretrained_cfg["std"])
images = datasets.ImageFolder(folder, transforms.Compose([transforms.Resize((size, size)), transforms.ToTensor(), normalise]))

with torch.inference_mode():
    features = np.concatenate([model(batch).numpy() for batch, _ in torch.utils.data.DataLoader(images, BATCH_SIZE)])
print_accuracy([fit_and_score(features, images.targets, seed) for seed in seeds()])
