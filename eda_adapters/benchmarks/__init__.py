"""Benchmarks against peers and against the papers: ``python -m eda_adapters.benchmarks --help``.

They need the ``bench`` extra. The command line is the interface; the modules here are private.
"""
