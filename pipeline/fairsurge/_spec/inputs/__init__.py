"""From what users write to the data of one spec: files laid over each other, tables and logs."""
