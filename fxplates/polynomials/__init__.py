"""Quadrature and orthonormal bases on batches of cells, and the cellwise polynomial field."""
