"""The tables that scikit-learn ships, read without the wait for its import."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from rulecut._files.raw import RawTable
from rulecut._support.arrays import Array

DEMO_TARGETS = {
    "diabetes": "progression",
    "breast_cancer": "diagnosis",
    "wine": "cultivar",
    "iris": "species",
}

# The files have no header with the columns' names.
_NUCLEUS = "radius,texture,perimeter,area,smoothness,compactness,concavity,concave points,symmetry"
_NAMES = {
    "diabetes": ["age", "sex", "bmi", "bp", *(f"s{number}" for number in range(1, 7))],
    "breast_cancer": [
        form.format(measure)
        for form in ("mean {}", "{} error", "worst {}")
        for measure in (*_NUCLEUS.split(","), "fractal dimension")
    ],
    "wine": [
        *("alcohol", "malic_acid", "ash", "alcalinity_of_ash", "magnesium", "total_phenols"),
        *("flavanoids", "nonflavanoid_phenols", "proanthocyanins", "color_intensity", "hue"),
        *("od280/od315_of_diluted_wines", "proline"),
    ],
    "iris": [f"{part} {way} (cm)" for part in ("sepal", "petal") for way in ("length", "width")],
}


def demo_table(name: str) -> RawTable:
    """One of `DEMO_TARGETS`, in its own units."""
    try:
        values, target = _from_files(name)
    except (OSError, ValueError):  # a release of scikit-learn has moved them
        values, target = _from_library(name)
    columns = dict(zip(_NAMES[name], map(pd.Series, values.T), strict=True))
    return RawTable({**columns, DEMO_TARGETS[name]: target}, np.arange(1, len(target) + 1))


def _from_files(name: str) -> tuple[Array, Array]:
    library = importlib.util.find_spec("sklearn")
    folder = Path((library and library.origin) or "").with_name("datasets") / "data"
    if name == "diabetes":
        values, target = (folder / f"diabetes_{part}.csv.gz" for part in ("data_raw", "target"))
        return np.loadtxt(values), np.loadtxt(target)
    header, *lines = (folder / f"{name.replace('wine', 'wine_data')}.csv").read_text().splitlines()
    cells, classes = np.loadtxt(lines, delimiter=","), np.array(header.split(",")[2:], object)
    return cells[:, :-1], classes[cells[:, -1].astype(int)]


def _from_library(name: str) -> tuple[Array, Array]:
    from sklearn import datasets

    if name == "diabetes":
        return datasets.load_diabetes(return_X_y=True, scaled=False)
    bunch = getattr(datasets, f"load_{name}")()
    return bunch.data, bunch.target_names.astype(object)[bunch.target]
