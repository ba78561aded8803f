"""What DVC cannot see for itself: the files that a spec reads, and the code that a command runs.

Each is described in a small text file, and the stages of dvc.yaml depend on those files. They hold
no absolute path and no time, so that dvc.lock comes out the same in every clone.
"""
