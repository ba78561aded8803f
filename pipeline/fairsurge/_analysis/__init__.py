"""What the paper's theory says of one model, and which parameters matter."""
