"""Writes one small graph, and a few recordings, to formats/ with the programs that users have.

The graph's edges are 0 -> 1 (2.5), 0 -> 4 (-1), 2 -> 0 (4) and 4 -> 3 (0.1), among five nodes.
"""

import decimal
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import xlwt
from pyarrow import feather, parquet
from scipy import io, sparse

out = Path(__file__).parent / "formats"
pre, post, weights = np.array([0, 0, 2, 4]), np.array([1, 4, 0, 3]), [2.5, -1.0, 4.0, 0.1]
FIRST = 720575940621039145

dense = np.zeros((5, 5))
dense[pre, post] = weights
np.save(out / "dense.npy", dense)
np.save(out / "fortran.npy", np.asfortranarray(dense))
np.save(out / "ids.npy", np.c_[pre, post] + FIRST)
np.save(out / "float_ids.npy", (np.c_[pre, post] + FIRST).astype(float))
np.savez_compressed(out / "two.npz", W=dense, other=np.ones(3))
for kind in ("csr", "csc", "coo"):
    sparse.save_npz(out / f"{kind}.npz", sparse.coo_matrix(dense).asformat(kind))
io.savemat(out / "graph.mat", {"W": dense, "S": sparse.csc_matrix(dense)}, do_compression=True)
io.savemat(out / "names.mat", {"names": np.array(list("ABCDE"), dtype=object)})
io.mmwrite(out / "dense.mtx", dense)
io.mmwrite(out / "sparse.mtx", sparse.coo_matrix(dense))
io.mmwrite(out / "symmetric.mtx", sparse.coo_matrix(dense + dense.T), symmetry="symmetric")
io.mmwrite(out / "skew.mtx", dense - dense.T, symmetry="skew-symmetric")

# Columns of every awkward kind come before those that are read.
table = pa.table(
    {
        "lists": [[1], [], None, [2, 3]],
        "when": pa.array([1, 2, 3, 4], pa.timestamp("s")),
        "nothing": pa.nulls(4),
        "kind": pa.array(["a long name of a kind", None, "b", "b"]).dictionary_encode(),
        "note": ["a long name of a kind", None, "", "é"],
        "flag": [True, False, True, True],
        "sparse": [None, 1.5, None, 2.0],
        "exact": [decimal.Decimal(str(w)) for w in weights],
        "Presynaptic_ID": pre + FIRST,
        "Postsynaptic_ID": pa.array(post + FIRST, pa.uint64()),
        "weight": pa.array(weights, pa.float32()),
    }
)
for codec in ("brotli", "zstd", "gzip", "lz4", "snappy"):
    version = "2.0" if codec in ("zstd", "lz4") else "1.0"
    parquet.write_table(
        table,
        out / f"{codec}.parquet",
        compression=codec,
        row_group_size=3,
        data_page_version=version,
        store_schema=False,
        write_statistics=False,
    )
for codec in ("lz4", "zstd", "uncompressed"):
    feather.write_feather(table, out / f"{codec}.feather", compression=codec, chunksize=3)
pl.from_arrow(table).write_ipc(out / "polars.feather", compression="lz4")

names = list("ABCDE")
matrix = pd.DataFrame(dense, index=names, columns=names)
matrix.to_parquet(out / "matrix.parquet")
matrix.to_excel(out / "matrix.ods")
book = xlwt.Workbook()
sheet = book.add_sheet("edges")
rows = [("pre", "post", "weight")]
rows += [(names[i], names[j], w) for i, j, w in zip(pre, post, weights, strict=True)]
for r, row in enumerate(rows):
    for c, value in enumerate(row):
        sheet.write(r, c, value)
book.save(out / "edges.xls")

book = openpyxl.Workbook()
book.active.append(["Table S1. Synapses"])
book.active.append([None, None, *names, "Total"])
book.active.append([None, None, 1, 2, 3, 4, 5])
for k, name in enumerate(names):
    book.active.append([name, k + 1, *dense[k], f"=SUM(C{k + 4}:G{k + 4})"])
book.active.append(["Total", None, *dense.sum(0)])
book.save(out / "totals.xlsx")

graph = nx.DiGraph()
for i, j, w in zip(pre, post, weights, strict=True):
    graph.add_edge(names[i], names[j], kind="a, b", weight=np.float64(w))
nx.write_edgelist(graph, out / "networkx.csv", delimiter=",")

# Spikes of two units: the first at 1 and 3 ms, and the second at 2 ms.
io.savemat(out / "trains.mat", {"trains": np.array([[1.0, 3.0], [2.0]], dtype=object)})
np.save(out / "spikes.npy", np.array([[1, FIRST], [2, FIRST + 1], [3, FIRST]]))
io.savemat(out / "wave.mat", {"wave": [[1.0, 2.0, 4.0]], "rate": 1000.0})
with h5py.File(out / "sonata.h5", "w") as file:
    file["spikes/cells/timestamps"] = [0.001, 0.002, 0.003]
    file["spikes/cells/timestamps"].attrs["units"] = "s"
    file["spikes/cells/node_ids"] = np.array([0, 1, 0], dtype="u8")
with h5py.File(out / "large.h5", "w") as file:
    large = file.create_dataset("x", (4000, 50_000), "i2", chunks=(4000, 1), compression="gzip")
    large[:, 7] = np.arange(4000)

times = pd.DataFrame({"unit": [0, 1, 0], "time": pd.to_timedelta([1, 2, 3], "ms")})
times.to_parquet(out / "durations.parquet", write_statistics=False)
times.to_feather(out / "durations.feather")
pl.from_pandas(times).write_parquet(out / "polars_durations.parquet")
trains = np.array([np.array([0.001, 0.003]), np.array([0.002])], dtype=object)
io.savemat(out / "seconds.mat", {"spike_times_sec": trains})
with h5py.File(out / "seconds.h5", "w") as file:
    file["spike_times_s"] = [0.001, 0.003]
    file.create_dataset("marked", data=[0.001, 0.003]).attrs["Units"] = "s"
    file.create_dataset("scaled", data=[10, 30]).attrs["units"] = "0.1 ms"
