"""The exact Markov chain of a finite population, in which users come one at a time."""
