"""The oracle for Dask collections. Only `oracle.py` may be imported without Dask installed."""
