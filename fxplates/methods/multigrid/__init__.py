"""The levels of multigrid: a low-order space on the same mesh, then on coarser meshes."""
