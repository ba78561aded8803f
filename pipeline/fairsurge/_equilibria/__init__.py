"""Fixed points, their stability and the guarantees, found without integrating."""
