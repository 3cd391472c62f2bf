"""Sweeps: from a sweep file, through Dask, into a Zarr store."""
