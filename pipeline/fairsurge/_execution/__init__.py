"""Where work runs: this process, local workers, a running Dask scheduler, or a batch system."""
