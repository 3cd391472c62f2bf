"""Computing the points of a sweep, here or on a Dask cluster. Only this part knows Dask."""
