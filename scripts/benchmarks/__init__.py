"""Measurements. Run each as `python -m scripts.benchmarks.NAME`."""
