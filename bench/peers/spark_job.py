"""spark_job.py <folder> <network.onnx>: binary files, mapInPandas and Spark ML, on every core of this machine."""

import io
import json
import os
import sys
from pathlib import Path

os.environ.update(PYSPARK_PYTHON=sys.executable, PYTHONPATH=str(Path(__file__).parent), SPARK_LOCAL_IP="127.0.0.1")

from pyspark.ml.classification import LogisticRegression
from pyspark.ml.functions import array_to_vector
from pyspark.sql import SparkSession, functions

folder, network = sys.argv[1:]
classes = {path.name: float(index) for index, path in enumerate(sorted(Path(folder).iterdir()))}
spark = (
    SparkSession.builder.master("local[*]")
    .config("spark.ui.enabled", "false")
    .config("spark.driver.memory", "4g")
    .config("spark.sql.execution.arrow.maxRecordsPerBatch", "256")
    # By default each small file counts as 4 MB, which makes a task of every 32 images.
    .config("spark.sql.files.openCostInBytes", "1024")
    .getOrCreate()
)


def featurize(batches):
    import pandas
    from featurize import features_of, open_session

    session = open_session(network)
    for batch in batches:
        labels = [classes[path.split("/")[-2]] for path in batch.path]
        yield pandas.DataFrame({"label": labels, "values": [features_of(session, io.BytesIO(file)) for file in batch.content]})


images = spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(folder).select("path", "content")
rows = images.mapInPandas(featurize, "label double, values array<float>")
rows = rows.select("label", array_to_vector("values").alias("features"), (functions.rand(42) < 0.2).alias("test")).cache()
model = LogisticRegression(regParam=0.01, maxIter=100).fit(rows.where("not test"))
accuracy = model.transform(rows.where("test")).selectExpr("avg(int(label = prediction))").first()[0]
print(json.dumps({"metrics": {"accuracy": accuracy}}))
