"""Rules from Parquet files that the workers cannot hold: `python cluster.py [ROWS]`.

The table has 20 columns and a response, and 10 million rows by default. Two worker processes
together get 90% of its size, though each at least 700 MB, since the libraries take about 300.
"""

import sys
import tempfile
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster
from lightgbm import LGBMRegressor
from sklearn.datasets import make_friedman1

import rulecut
from protocol import timed

PARTITION_ROWS = 100_000
COLUMNS = [f"x{j}" for j in range(20)]
BUDGET = 10


def table(rows, seed):
    X, y = make_friedman1(rows, len(COLUMNS), noise=1, random_state=seed)
    return pd.DataFrame(X, columns=COLUMNS), pd.Series(y, name="y")


def write(folder, rows):
    for number, start in enumerate(range(0, rows, PARTITION_ROWS)):
        X, y = table(min(PARTITION_ROWS, rows - start), number + 2)
        X.assign(y=y).to_parquet(folder / f"{number}.parquet", use_dictionary=False)


def usage(dask_worker):
    """A worker's largest sampled size, and the bytes that it has written to disk."""
    counts = dask_worker.data.cumulative_metrics
    return max(dask_worker.monitor.quantities["memory"]), counts.get(("disk-write", "bytes"), 0)


def main(rows):
    size = rows * (len(COLUMNS) + 1) * 8
    limit = int(max(0.45 * size, 700e6))
    model = LGBMRegressor(n_estimators=50, max_depth=5, verbose=-1).fit(*table(200_000, 0))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "table"
        folder.mkdir()
        write(folder, rows)
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=limit,
            local_directory=name,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs="ERROR",
        )
        with cluster, Client(cluster) as client:
            workers = set(client.nthreads())
            frame = dd.read_parquet(folder)
            rules, seconds = timed(rulecut.extract, model, frame[COLUMNS], frame.y, budget=BUDGET)
            mean, predicting = timed(rules.predict(frame).mean().compute)
            peaks, spilled = zip(*client.run(usage).values(), strict=True)
            lost = len(workers - set(client.nthreads()))
    X, y = table(200_000, 1)
    print(rules, end="\n\n")
    print(f"{rules.report.n_rows:,} rows in {frame.npartitions} partitions: {size / 1e9:.2f} GB")
    print(f"2 workers of {limit / 1e9:.2f} GB; the larger reached {max(peaks) / 1e9:.2f} GB")
    print(f"written to disk by spilling: {sum(spilled) / 1e9:.1f} GB; workers lost: {lost}")
    print(f"extract, {BUDGET} rules from 50 trees of depth 5: {seconds:.1f} s")
    print(f"lazy predict of all rows: {predicting:.1f} s (mean {mean:.3f})")
    in_memory = rulecut.extract(model, *table(200_000, 0), budget=BUDGET)
    print(
        f"R² on fresh rows: {rules.score(X, y):.4f}; from 200,000 rows {in_memory.score(X, y):.4f}"
    )


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10_000_000)
