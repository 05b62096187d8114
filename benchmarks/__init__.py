"""Seeded workloads, with peers interleaved in the same run. `make bench` runs them all."""
