"""Users' files as text, times and numbers. Nothing here knows of the model.

`table.open_table` reads named columns of a file of any size. It imports pyarrow; this does not.
"""
