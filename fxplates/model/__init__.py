"""Materials, supports and loads as validated data, and the plate that places them on a mesh."""
