"""A model from an operator's records, with what they leave open and where they contradict it.

`records` rebuilds the queues, `inference` knows likelihoods and nothing of queues, and the files
here join the two. `fitting.fit` is the entry point.
"""
