"""Measures siting beside its peers. See docs/benchmarks.md."""
