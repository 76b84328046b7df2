"""Schemes on general polygons and polyhedra, computed for batches of cells in numpy."""
