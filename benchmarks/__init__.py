"""Speed and memory. Run them with `make bench`, or some with `make bench ONLY="solvers stack"`."""
