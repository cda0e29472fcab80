"""asv benchmarks (the modules `bench_*`), and the scripts that measure and gate."""
