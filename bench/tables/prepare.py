"""Writes the benchmark's tables and two of its models: prepare.py <folder of adult.data> <output folder>."""

import sys
import warnings
from pathlib import Path

import numpy as np
import onnxmltools
import pyarrow as pa
import pyarrow.csv as csv
import pyarrow.parquet as pq
from lightgbm import LGBMClassifier
from onnxmltools.convert.common.data_types import FloatTensorType
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import StringTensorType
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

ROWS = 1_000_000
NAMES = """age workclass fnlwgt education education_num marital_status occupation relationship race sex
    capital_gain capital_loss hours_per_week native_country income""".split()
random = np.random.default_rng(0)


def save(table, file):
    pq.write_table(table.add_column(0, "id", pa.array(np.arange(len(table)))), file)


def census(folder, output):
    """Adult's rows, drawn at random, each with a weight of its own so that no two are equal."""
    text = (folder / "adult.data").read_bytes().replace(b", ", b",")
    adult = csv.read_csv(pa.BufferReader(text), csv.ReadOptions(column_names=NAMES)).drop_columns("income")
    rows = adult.take(random.integers(len(adult), size=ROWS))
    rows = rows.set_column(2, "fnlwgt", pa.array(10_000 + random.permutation(ROWS)))
    save(rows, output / "adult.parquet")
    save(rows.take(random.integers(100, size=ROWS)), output / "repeated.parquet")
    with open(output / "adult.csv", "wb") as file:
        file.write(f"id,{','.join(rows.column_names)}\n".encode())
        csv.write_csv(pq.read_table(output / "adult.parquet"), file, csv.WriteOptions(include_header=False, quoting_style="none"))


def boosted(output):
    """LightGBM's default of 100 trees with 31 leaves, on 28 columns of floats."""
    x = random.normal(size=(ROWS, 28)).astype(np.float32)
    y = np.sin(x[:, :14] * x[:, 14:]).sum(1) + x[:, :9].sum(1) / 2 + random.normal(size=ROWS) > 0
    model = LGBMClassifier(verbose=-1).fit(x[:20_000], y[:20_000].astype(int))
    exported = onnxmltools.convert_lightgbm(model, initial_types=[("X", FloatTensorType([None, 28]))], zipmap=False)
    exported.graph.output[0].type.tensor_type.shape.dim[0].dim_param = "N"
    (output / "lightgbm.onnx").write_bytes(exported.SerializeToString())
    save(pa.table({f"X_{i}": x[:, i] for i in range(28)}), output / "floats.parquet")


def messages(output):
    """Messages of 5 to 24 made-up words, whose frequencies fall as a language's do."""
    letters = np.array(list("abcdefghijklmnopqrstuvwxyz"))
    words = np.array(["".join(random.choice(letters, random.integers(2, 10))) for _ in range(5000)], object)
    weights = 1 / np.arange(1, len(words) + 1)
    ends = np.cumsum(random.integers(5, 25, ROWS))
    drawn = words[random.choice(len(words), ends[-1], p=weights / weights.sum())].tolist()
    texts = [" ".join(drawn[start:end]).capitalize() + "." for start, end in zip([0, *ends], ends)]
    model = make_pipeline(TfidfVectorizer(), LogisticRegression()).fit(texts[:5000], [len(t) % 3 for t in texts[:5000]])
    options = {TfidfVectorizer: {"locale": "C.UTF-8"}, LogisticRegression: {"zipmap": False}}
    exported = convert_sklearn(model, initial_types=[("X", StringTensorType([None, 1]))], options=options, target_opset=18)
    (output / "tfidf.onnx").write_bytes(exported.SerializeToString())
    save(pa.table({"X": texts}), output / "messages.parquet")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    adult_folder, result = map(Path, sys.argv[1:])
    result.mkdir()
    census(adult_folder, result)
    boosted(result)
    messages(result)
