"""fit.py <features> <labels> <regParam>: times scikit-learn's L-BFGS on raw float32 and int32 files."""

import json
import sys
import time

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.preprocessing import StandardScaler

labels = np.fromfile(sys.argv[2], np.int32)
features = np.fromfile(sys.argv[1], np.float32).reshape(len(labels), -1)
reg_param = float(sys.argv[3])

started = time.perf_counter()
features = StandardScaler(copy=False).fit_transform(features)
model = LogisticRegression(C=1 / (reg_param * len(labels)), max_iter=100, tol=1e-6).fit(features, labels)
seconds = time.perf_counter() - started

penalty = reg_param / 2 * float((model.coef_.astype(np.float64) ** 2).sum())
print(json.dumps({"seconds": seconds, "objective": float(log_loss(labels, model.predict_proba(features))) + penalty}))
