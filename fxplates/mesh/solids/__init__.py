"""Meshes of polyhedra: generate, check, partition and search them."""

from fxplates.mesh.solids.generators import box

__all__ = ["box"]
