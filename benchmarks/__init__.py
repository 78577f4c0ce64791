"""Measures rato beside its peers. Run it with `make bench`, on a machine that is doing nothing else."""
