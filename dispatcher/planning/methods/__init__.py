"""The values of `--method`. Each combines the stages in its own way."""
