"""script.py <folder> <network.onnx>: ONNX Runtime, Pillow and scikit-learn, with a thread for each core."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from featurize import features_of, open_session
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

REG_PARAM = 0.01

files = sorted(Path(sys.argv[1]).glob("*/*"))
labels = [file.parent.name for file in files]
session = open_session(sys.argv[2])
with ThreadPoolExecutor(os.cpu_count()) as pool:
    features = np.stack(list(pool.map(lambda file: features_of(session, file), files)))

train, test, train_labels, test_labels = train_test_split(features, labels, test_size=0.2, stratify=labels, random_state=42)
scaler = StandardScaler(copy=False)
model = LogisticRegression(C=1 / (REG_PARAM * len(train)), max_iter=100).fit(scaler.fit_transform(train), train_labels)
print(json.dumps({"metrics": {"accuracy": model.score(scaler.transform(test), test_labels)}}))
