"""The topics of scripts/benchmark.py. A `work_` function runs under mpiexec; the others start it and print."""
