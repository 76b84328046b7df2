"""Small case files."""

MESH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "left"
1 2 "côté"
2 3 "slab"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 1 0 0
3 2 0 0
4 0 1 0
5 1 1 0
6 2 1 0
$EndNodes
$Elements
5
1 1 2 1 1 1 4
2 1 2 2 2 3 6
3 3 2 3 3 1 2 5 4
4 2 2 3 3 2 3 6
5 2 2 3 3 2 6 5
$EndElements
"""

PROPPED = """# Béton, épaisseur 0,2 m
model = "kirchhoff"
mesh = "slab.msh"                       # relative to this file
material = { E = 1500.0, nu = 0.0, thickness = 0.2 }
supports = { left = "clamped", "côté" = "simply-supported" }
loads = [{ pressure = 3e0 }, { force = 0, at = [1.2, 0.4] }]
method = { name = "hho", degree = 2 }
output = { probes = [[1.0, 0.4]] }
"""
"""A propped cantilever of length 2 and rigidity 1, on `MESH`."""


def square(**changes):
    """A simply supported unit square with D = 1 and unit mass; a change of None drops a key."""
    lines = {
        "mesh": '{ shape = "rectangle", n = 4, cells = "quad" }',
        "material": "{ E = 10.92, nu = 0.3, thickness = 1, density = 1 }",
        "supports": '{ boundary = "simply-supported" }',
        "loads": "[{ pressure = 1 }]",
        "output": "{ probes = [[0.5, 0.5]] }",
    }
    return "".join(f"{key} = {value}\n" for key, value in (lines | changes).items() if value)
