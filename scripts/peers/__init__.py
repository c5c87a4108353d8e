"""Us beside other solvers, on the same cases in the same run. See `python -m scripts.peers --help`."""
