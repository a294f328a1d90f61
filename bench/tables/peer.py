"""Scores a table with pyarrow and onnxruntime, and keeps its ids: peer.py <model> <input> <output>."""

import os
import sys

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime
import pyarrow as pa
import pyarrow.csv as csv
import pyarrow.parquet as pq

# In one call, TF-IDF's dense matrix would take 20 GB.
BATCH_ROWS = 16_384

model, source, target = sys.argv[1:]
session = onnxruntime.InferenceSession(model)
table = csv.read_csv(source) if source.endswith(".csv") else pq.read_table(source)


def feed(batch, port):
    names = [port.name] if port.shape[1] == 1 else [f"{port.name}_{i}" for i in range(port.shape[1])]
    cells = np.column_stack([batch[name].to_numpy(zero_copy_only=False) for name in names])
    return cells if port.type == "tensor(string)" else cells.astype(np.float32, copy=False)


results = [
    session.run(None, {port.name: feed(batch, port) for port in session.get_inputs()})
    for batch in table.to_batches(BATCH_ROWS)
]
labels, scores = (np.concatenate(parts) for parts in zip(*results))
result = pa.table({"id": table["id"], "label": labels, **{f"p_{i}": column for i, column in enumerate(scores.T)}})
(csv.write_csv if target.endswith(".csv") else pq.write_table)(result, target)
