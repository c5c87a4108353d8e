"""Scripts that write files which the repository holds. Run each as `python -m scripts.generators.NAME`."""
