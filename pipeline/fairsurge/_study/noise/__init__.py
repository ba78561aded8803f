"""Designs under the noise of a finite population: settle the finalists, and check the winner."""
