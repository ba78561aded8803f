"""`model.demand.logs`: files of arrivals or counts, which `to_trace` makes a trace of steps."""
