"""Distributed polytopal meshes with named parts: generate, read, refine and tag."""

from fxplates.mesh.generators import rectangle
from fxplates.mesh.importing import from_arrays, read
from fxplates.mesh.mesh import Mesh

__all__ = ["Mesh", "from_arrays", "read", "rectangle"]
