"""The paper's model and nothing else: curves, demand, the vector field and the outcomes."""
