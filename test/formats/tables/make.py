"""Writes the files here with pyarrow, DuckDB, openpyxl and, given --spark, Spark: make.py [--spark].

All hold the same 40 rows, whose values test/formats/tables.test.ts computes again.
"""
import datetime as dt
import shutil
import sys
import uuid
from decimal import Decimal
from pathlib import Path

import duckdb
import openpyxl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq

HERE = Path(__file__).parent
ROWS = range(40)
TOWNS = ["Oslo", "Zürich", None, "a town with a name of over twelve bytes"]


def column(value, kind, gap=7):
    return pa.array([None if i % gap == gap - 1 else value(i) for i in ROWS], kind)


table = pa.table({
    "id": pa.array([2**62 + i for i in ROWS], pa.int64()),
    "tags": pa.array([[{"k": i}] for i in ROWS]),
    "town": pa.array([TOWNS[i % 4] for i in ROWS]),
    "cost": column(lambda i: i / 4 - 3, pa.float64()),
    "small": column(lambda i: i - 20, pa.int8()),
    "price": column(lambda i: Decimal(i * 101 - 500) / 100, pa.decimal128(9, 2)),
    "paid": column(lambda i: i % 3 == 0, pa.bool_()),
    "day": column(lambda i: dt.date(1969, 12, 25) + dt.timedelta(i), pa.date32()),
    "seen": column(lambda i: dt.datetime(1969, 12, 31, 23, 59, 50, 250000) + dt.timedelta(seconds=i), pa.timestamp("us", "UTC")),
})
rare = pa.table({
    "unsigned": pa.array([2**64 - 1, 0], pa.uint64()),
    "half": pa.array([1.5, None], pa.float32()).cast(pa.float16()),
    "wide": pa.array([Decimal("-12345678901234567890.123"), None], pa.decimal128(30, 3)),
    "clock": pa.array([dt.time(1, 2, 3, 4000), None], pa.time32("ms")),
    "nanos": pa.array([1, None], pa.timestamp("ns")),
    "bytes": pa.array([b"\x00\xff", b"text"]),
    "nothing": pa.nulls(2),
})


def parquet(name, data=table, **options):
    pq.write_table(data, HERE / f"{name}.parquet", store_schema=False, write_statistics=False, **options)


few = table.select(["id", "town", "cost"])
parquet("snappy", row_group_size=25, data_page_size=1, write_batch_size=16, write_page_checksum=True)
parquet("plain-v2", use_dictionary=False, data_page_version="2.0", compression="zstd", store_decimal_as_integer=True)
parquet("delta", few, use_dictionary=False, compression="none",
        column_encoding={"id": "DELTA_BINARY_PACKED", "town": "DELTA_BYTE_ARRAY", "cost": "BYTE_STREAM_SPLIT"})
parquet("overflow", few, dictionary_pagesize_limit=16, write_batch_size=8, data_page_version="2.0")
for codec in ("gzip", "brotli", "lz4"):
    parquet(codec, few, compression=codec)
parquet("rare", rare)
duckdb.sql(f"COPY (FROM \"table\") TO '{HERE}/duckdb.parquet'")
duckdb.sql(f"COPY (SELECT '{uuid.UUID(int=2**127 + 5)}'::UUID AS key) TO '{HERE}/uuid.parquet'")

feather.write_feather(table, HERE / "lz4.feather", chunksize=25)
feather.write_feather(rare, HERE / "rare.arrow", compression="zstd")
coded = few.set_column(1, "town", few["town"].dictionary_encode().cast(pa.dictionary(pa.int8(), pa.large_string())))
with pa.ipc.new_stream(HERE / "coded.arrows", coded.schema) as stream:
    stream.write_table(coded, max_chunksize=25)
feather.write_feather(few.set_column(1, "town", few["town"].cast(pa.string_view())), HERE / "views.arrow", compression="uncompressed")

book = openpyxl.Workbook()
book.active.append(["Read me first"])
sheet = book.create_sheet("Sales")
sheet["A1"] = "Sales by town"
names = ["town", "cost", "paid", "day"]
for line, row in enumerate([names] + [list(row.values()) for row in table.select(names).to_pylist()], 3):
    for col, value in enumerate([line - 4 if line > 3 else "n"] + row, 2):
        sheet.cell(line, col, value)
book.save(HERE / "sales.xlsx")

if "--spark" in sys.argv:
    from pyspark.sql import SparkSession

    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    rows = spark.read.parquet(str(HERE / "duckdb.parquet"))
    for name, options in {"spark": {}, "spark-lz4": {"compression": "lz4", "parquet.writer.version": "v2"}}.items():
        rows.write.options(**options).parquet(str(HERE / "parts"))
        next((HERE / "parts").glob("part-*")).rename(HERE / f"{name}.parquet")
        shutil.rmtree(HERE / "parts")
