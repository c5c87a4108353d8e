"""The dispatcher beside other solvers, on the same cases in the same run."""
