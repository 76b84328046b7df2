"""Beams, hinges and masses that belong to a plate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fxplates._base import checks
from fxplates._base.arrays import Mask, add_rows, lengths, place
from fxplates._base.parallel import anywhere
from fxplates.errors import InputError, UnsupportedError, warn
from fxplates.mesh.local import LocalMesh
from fxplates.mesh.tagging import unknown_group
from fxplates.model.materials import Isotropic
from fxplates.model.placement import Placed

_KINKS = 5e-3, 0.5
"""Radians. Less comes from rounded coordinates, and more is a corner that was meant."""


@dataclass(frozen=True)
class Beam:
    """A member along a line of the mesh, without width or shear strain.

    `EI` is about its own centroid, which lies `offset` from the mid-surface towards a positive
    deflection. `GJ` resists twisting and `EA` stretching, and `mass` is per unit length.
    """

    EI: float
    GJ: float = 0
    EA: float = 0
    offset: float = 0
    mass: float = 0

    def __post_init__(self) -> None:
        for name in ("EI", "GJ", "EA", "mass"):
            if checks.not_negative(f"a beam's {name}", getattr(self, name)) > 1e100:
                raise InputError(f"a beam's {name} is too large to compute with: change the units")
        if checks.number("a beam's offset", self.offset) and not self.EA:
            raise InputError("an offset stiffens a beam through its EA: give that too")

    @classmethod
    def rectangle(
        cls, material: Isotropic, width: float, depth: float, offset: float = 0
    ) -> "Beam":
        """A solid section of the `material`, whose thickness is not used."""
        if not isinstance(material, Isotropic):
            raise InputError(f"a beam's material must be an fx.Isotropic, not {material!r}")
        area = checks.positive("a beam's width", width) * checks.positive("a beam's depth", depth)
        # Saint-Venant's series.
        (short, long), n = sorted([width, depth]), np.arange(1.0, 200, 2)
        series = (np.tanh(n * np.pi * long / (2 * short)) / n**5).sum()
        torsion = long * short**3 * (1 / 3 - 64 / np.pi**5 * short / long * float(series))
        modulus, mass = material.E, (material.density or 0) * area
        shear = modulus / (2 + 2 * material.nu)
        return cls(modulus * area * depth**2 / 12, shear * torsion, modulus * area, offset, mass)


@dataclass(frozen=True)
class PointMass:
    """A mass at any point of the plate, without rotary inertia."""

    mass: float
    at: tuple[float, float]

    def __post_init__(self) -> None:
        checks.positive("a point mass", self.mass)
        object.__setattr__(self, "at", checks.point("a point mass's place", self.at))


def named_line(mesh: LocalMesh, name: str) -> Mask:
    if name not in mesh.lines:
        raise unknown_group(name, "line", list(mesh.lines))
    return mesh.lines[name]


def require_on_boundary(mesh: LocalMesh, name: str, what: str) -> None:
    """Refuse a line for `what` that has inner faces. Collective."""
    if anywhere(mesh.comm, named_line(mesh, name) & ~mesh.boundary):
        raise InputError(f"{name!r} runs inside the plate; {what} acts on the boundary")


def check_members(
    mesh: LocalMesh, beams: Mapping[str, Beam], hinges: Sequence[str], supports: Sequence[Placed]
) -> None:
    """Refuse those that contradict one another or the supports. Collective."""
    lines = {name: named_line(mesh, name) for name in (*beams, *hinges)}
    covered = sum((lines[name] for name in beams), np.zeros(mesh.faces.count, dtype=int))
    for first, second in combinations(beams if anywhere(mesh.comm, covered > 1) else [], 2):
        if anywhere(mesh.comm, lines[first] & lines[second]):
            raise InputError(f"the beams {first!r} and {second!r} share edges: give each edge one")
    for hinge in hinges:
        if anywhere(mesh.comm, lines[hinge] & mesh.boundary):
            raise InputError(f"the hinge {hinge!r} runs along the boundary, where it joins nothing")
        for placed in supports:
            if placed.holds_slope and anywhere(mesh.comm, lines[hinge][placed.faces]):
                raise InputError(f"{placed.name!r} holds the slope that the hinge {hinge!r} frees")
        for name, beam in beams.items():
            if anywhere(mesh.comm, lines[hinge] & lines[name] & (mesh.curved | (beam.GJ > 0))):
                raise UnsupportedError(
                    f"the plate cannot twist the beam {name!r} through the hinge {hinge!r}: along "
                    "a hinge, a beam must be straight and have GJ=0"
                )
    for name, beam in beams.items():
        if not beam.GJ:
            _warn_of_kinks(mesh, name)


def _warn_of_kinks(mesh: LocalMesh, name: str) -> None:
    faces = np.flatnonzero(mesh.lines[name] & mesh.faces.owned).repeat(2)
    ends = mesh.face_vertices[faces[::2]].ravel()
    rays = np.insert(mesh.directions_from(faces, ends), 0, 1, axis=1)
    sums = mesh.vertices.combine(add_rows(ends, rays, mesh.vertices.count))
    turns = lengths(sums[:, 1:])
    kinks = mesh.points[(sums[:, 0] == 2) & (turns > _KINKS[0]) & (turns < _KINKS[1])]
    for point in sorted(mesh.comm.allreduce(kinks.tolist()))[:1]:
        warn(
            f"the beam {name!r} kinks at {place(point)} and has no GJ, so it is as good as hinged "
            "there: give it its GJ, or mark the line as curved"
        )
