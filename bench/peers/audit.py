"""audit.py <features.parquet>: the origins that cleanlab flags, from cross-validated probabilities on those features."""

import json
import sys

import numpy as np
import pandas
from cleanlab.filter import find_label_issues
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.preprocessing import StandardScaler

table = pandas.read_parquet(sys.argv[1])
features = StandardScaler().fit_transform(np.stack(table.features))
labels = pandas.factorize(table.label)[0]
model = LogisticRegression(C=1 / (float(sys.argv[2]) * len(labels)), max_iter=200)
probabilities = cross_val_predict(model, features, labels, cv=5, method="predict_proba")
print(json.dumps(table.origin[find_label_issues(labels, probabilities, n_jobs=1)].tolist()))
