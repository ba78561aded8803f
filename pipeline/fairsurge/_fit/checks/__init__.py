"""Tests of the model against the records. Each returns a `Check`."""
