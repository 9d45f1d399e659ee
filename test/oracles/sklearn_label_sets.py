"""Writes sklearn-label-sets.json: random answers, with ties and an absent label, and scikit-learn's scores for them."""

import json
from pathlib import Path

import numpy as np
from sklearn import metrics

random = np.random.default_rng(1)
truth = (random.random((60, 5)) < [0.5, 0.3, 0.1, 0.05, 0]).astype(int)
probabilities = np.round(np.clip(0.3 * truth + 0.7 * random.random(truth.shape), 0.01, 0.99), 2)
thresholds = [0.5, 0.4, 0.62, 0.9, 0.65]
predicted = (probabilities >= thresholds).astype(int)
present = truth.any(axis=0)
scores = {
    "meanAveragePrecision": metrics.average_precision_score(truth[:, present], probabilities[:, present]),
    "microF1": metrics.f1_score(truth, predicted, average="micro", zero_division=0),
    "macroF1": metrics.f1_score(truth, predicted, labels=np.flatnonzero(present), average="macro", zero_division=0),
    "f1": metrics.f1_score(truth, predicted, average="weighted", zero_division=0),
    "subsetAccuracy": metrics.accuracy_score(truth, predicted),
    "hammingLoss": metrics.hamming_loss(truth, predicted),
    "logLoss": metrics.log_loss(truth.ravel(), probabilities.ravel()),
}
answers = {"truth": truth.tolist(), "probabilities": probabilities.tolist(), "thresholds": thresholds}
Path(__file__).with_name("sklearn-label-sets.json").write_text(json.dumps({**answers, "scores": scores}))
