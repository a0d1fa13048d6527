"""Our algorithms and their peers, as the benchmarks run them."""
