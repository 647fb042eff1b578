"""The command line, run folders, reports, reproductions and benchmarks."""
