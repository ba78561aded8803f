"""Where work runs: local workers, a running Dask scheduler, or a batch system."""
