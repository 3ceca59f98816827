"""A Dask client, local or on a batch system. Internal."""
