"""Meshes of the unit cube whose cells are distorted, non-convex or general polyhedra."""

import numpy as np
from scipy.spatial import Voronoi

from tests.support.meshes import chevron_arrays

KUHN = [[0, a, b, 6] for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))]


def cube_arrays(n, cells="tetrahedron", jitter=0.0, seed=0):
    """Points and corner lists; inner points move by `jitter` h, which warps hexahedra's faces."""
    points = np.moveaxis(np.indices((n + 1,) * 3), 0, -1) / n
    inner = points[1:-1, 1:-1, 1:-1]
    inner += np.random.default_rng(seed).uniform(-jitter, jitter, inner.shape) / n
    number = np.arange((n + 1) ** 3).reshape(points.shape[:3])
    steps = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    boxes = np.column_stack([number[x : x + n, y : y + n, z : z + n].ravel() for x, y, z in steps])
    return points.reshape(-1, 3), boxes if cells == "hexahedron" else boxes[:, KUHN].reshape(-1, 4)


def voronoi_arrays(n, seed=0):
    """Points and lists of faces of the n^3 Voronoi cells of a shaken lattice."""
    lattice = np.indices((n,) * 3).reshape(3, -1).T + 0.5
    seeds = (lattice + np.random.default_rng(seed).uniform(-0.3, 0.3, lattice.shape)) / n
    mirrored = [seeds]
    for axis in range(3):
        for wall in (0, 1):
            mirrored.append(seeds[abs(seeds[:, axis] - wall) < 2 / n])
            mirrored[-1][:, axis] = 2 * wall - mirrored[-1][:, axis]
    diagram = Voronoi(np.concatenate(mirrored))
    cells = [[] for _ in seeds]
    for pair, face in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True):
        for cell in pair[pair < len(seeds)]:
            spokes = diagram.vertices[face] - diagram.vertices[face].mean(axis=0)
            plane = spokes @ np.linalg.svd(spokes)[2][:2].T
            cells[cell].append(np.array(face)[np.argsort(np.arctan2(*plane.T))].tolist())
    return diagram.vertices, cells


def chevron_prisms(n):
    """Points and lists of faces of prisms over non-convex hexagons."""
    plane, polygons = chevron_arrays(n)
    points = np.array([[*point, z / n] for z in range(n + 1) for point in plane])
    cells = []
    for z in range(n):
        for polygon in polygons:
            low, high = (np.array(polygon) + level * len(plane) for level in (z, z + 1))
            walls = np.column_stack([low, np.roll(low, 1), np.roll(high, 1), high])
            cells.append([low.tolist(), high.tolist(), *walls.tolist()])
    return points, cells


def scrambled(points, cells, seed=0):
    """Lists of faces with everything renumbered, and faces rolled and reversed at random."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(points))
    new = np.argsort(order)

    def turned(face):
        return np.roll(new[face], rng.integers(len(face)))[:: rng.choice([1, -1])].tolist()

    faces = [[turned(cell[i]) for i in rng.permutation(len(cell))] for cell in cells]
    return points[order], [faces[i] for i in rng.permutation(len(cells))]
