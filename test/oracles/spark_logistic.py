"""Writes spark-logistic.json: seeded tables, and what Spark ML and scikit-learn make of them.

    pip install pyspark scikit-learn && python test/oracles/spark_logistic.py
"""

import json
import os
from pathlib import Path

import numpy as np
import pyspark
import sklearn
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.evaluation import BinaryClassificationEvaluator, MulticlassClassificationEvaluator
from pyspark.ml.linalg import Vectors
from pyspark.sql import SparkSession
from sklearn.metrics import confusion_matrix, f1_score, roc_auc_score

# maxIter, regParam, elasticNetParam
CASES = [(1000, 0.05, 0), (1000, 0.03, 0.5), (1000, 0.02, 1), (1000, 0, 0), (5, 0.03, 0.5), (3, 0.01, 0)]
TRAIN, TEST, COLUMNS = 150, 40, 10

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()


def table(shares, seed):
    """Unequal classes and correlated columns, one of them constant and one on a large scale."""
    random = np.random.default_rng(seed)
    labels = random.choice(len(shares), TRAIN + TEST, p=shares)
    features = random.normal(size=(len(shares), COLUMNS))[labels] * 0.5 + random.normal(size=(len(labels), COLUMNS))
    features += random.normal(size=(len(labels), 1))
    features[:, 2] = 7
    features[:, 5] = features[:, 5] * 1000 + 5000
    return labels, features.round(2)


def frame(labels, features):
    return spark.createDataFrame([(float(y), Vectors.dense(x)) for y, x in zip(labels, features)], ["label", "features"])


def case(labels, features, max_iter, reg_param, elastic_net_param):
    settings = dict(maxIter=max_iter, regParam=reg_param, elasticNetParam=elastic_net_param, tol=1e-12 if max_iter > 100 else 1e-6)
    model = LogisticRegression(**settings).fit(frame(labels[:TRAIN], features[:TRAIN]))
    scored, truth = model.transform(frame(labels[TRAIN:], features[TRAIN:])), labels[TRAIN:]
    probabilities = np.array([row.probability for row in scored.collect()])
    predictions = probabilities.argmax(axis=1)
    names = ["accuracy", "f1", "weightedPrecision", "weightedRecall", "logLoss"]
    metrics = {name: MulticlassClassificationEvaluator(metricName=name).evaluate(scored) for name in names}
    metrics["macroF1"] = f1_score(truth, predictions, average="macro")
    if model.numClasses == 2:
        for name in ["areaUnderROC", "areaUnderPR"]:
            metrics[name] = BinaryClassificationEvaluator(metricName=name).evaluate(scored)
    else:
        metrics["macroRocAuc"] = roc_auc_score(truth, probabilities, multi_class="ovr")
        metrics["macroRocAucOfHardLabels"] = roc_auc_score(truth, np.eye(model.numClasses)[predictions], multi_class="ovr")
    return dict(
        settings=settings,
        objectiveHistory=[model.summary.objectiveHistory[at] for at in (0, -1)],
        zeros=int((model.coefficientMatrix.toArray() == 0).sum()),
        probabilities=probabilities.round(7).tolist(),
        metrics=metrics,
        confusion=confusion_matrix(truth, predictions).tolist(),
    )


tables = []
for name, shares, seed in [("binomial", [0.65, 0.35], 1), ("multinomial", [0.4, 0.3, 0.2, 0.1], 2)]:
    labels, features = table(shares, seed)
    cases = [case(labels, features, *settings) for settings in CASES]
    tables.append(dict(name=name, classes=len(shares), train=TRAIN, labels=labels.tolist(), features=features.tolist(), cases=cases))
made_with = f"pyspark {pyspark.__version__}, scikit-learn {sklearn.__version__}"
Path(__file__).with_name("spark-logistic.json").write_text(json.dumps(dict(madeWith=made_with, tables=tables), separators=(",", ":")) + "\n")
