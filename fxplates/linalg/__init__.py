"""PETSc: parallel numbering, block insertion, constraints, and the solvers."""
