"""Following a repository over its commits with asv: benchmarks for any algorithm, and the gate."""
