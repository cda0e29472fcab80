"""How trials run: workers, time-outs and Dask."""
