"""Files of users or of intervals, as the history of the queues. No cell is ever quoted."""
