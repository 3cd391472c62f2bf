"""Where the result of a sweep is kept: in memory, or in a Zarr store."""
