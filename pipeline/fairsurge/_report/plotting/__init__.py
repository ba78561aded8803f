"""The functions of `fairsurge.plots`. Each takes one result or several, and calls on `figures`."""
