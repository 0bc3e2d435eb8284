"""Measurements that the docs quote, each run as `python -m cotside_hil.benchmarks.<topic>`."""
