"""Choosing and building the coarse levels of a discretisation."""

from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Ints
from fxplates._base.parallel import anywhere, largest_magnitude, total
from fxplates.linalg.agglomeration import JET, Nodes, agglomerated
from fxplates.linalg.assembly import assemble
from fxplates.linalg.galerkin import galerkin, in_blocks, nudged
from fxplates.linalg.insertion import compacted
from fxplates.linalg.krylov import LinearSolver
from fxplates.linalg.multigrid import ALGEBRAIC, Level, multigrid
from fxplates.linalg.numbering import Numbering
from fxplates.linalg.patches import PatchSmoother
from fxplates.linalg.solvers import CHOLESKY, Multigrid
from fxplates.mesh.subdivide import triangulate
from fxplates.model.coarsening import coarsen, homogeneous
from fxplates.model.plate import Plate
from fxplates.schemes.elements.polygonal_morley import PolygonalMorley
from fxplates.schemes.jets import VertexJets
from fxplates.schemes.transfer import prolongation
from fxplates.terms.discretisation import Discretisation
from fxplates.terms.equilibrium import Equilibrium

_SMALL_ENOUGH = 5000
_SMALL_BELOW_HIGH_ORDER = 20_000
_MOST_FACTORISED = 500_000
"""Up to here, factorising a thick plate's last level costs less than algebraic multigrid."""
_GOOD_SHAPE, _WORST_SHAPE = 4.5, 10
"""Of diameter^2 / area, which is 4 for half a square."""


def multigrid_solver(plate: Plate, equations: Equilibrium, solver: Multigrid) -> LinearSolver:
    """The iterative solver of `equations`, which discretise `plate` or its triangulation."""
    top, system = equations.scheme, equations.system
    if top.takes_jets:
        return multigrid(system.matrix, _on_jets(equations), CHOLESKY, solver)
    levels, scheme, rows = _on_meshes(plate.on_chords(), equations)
    last, bottom = levels[-1].matrix if levels else system.matrix, CHOLESKY
    if scheme.components == 1:
        levels += _below_morley(last, rows) if rows.total > _small(top) else []
    elif rows.total > (_MOST_FACTORISED if levels else _SMALL_ENOUGH):
        bottom = ALGEBRAIC
        last.setNearNullSpace(_rigid_motions(scheme, rows))
    if levels and not top.is_lowest_order:
        patches = PatchSmoother(system.matrix, system.numbering)
        levels[0] = levels[0]._replace(steps=3, inverse=patches)
    return multigrid(system.matrix, levels, bottom, solver)


def _small(top: Discretisation) -> int:
    """The rows of a level on a mesh that is best factorised."""
    return _SMALL_ENOUGH if top.is_lowest_order else _SMALL_BELOW_HIGH_ORDER


def _on_jets(equations: Equilibrium) -> list[Level]:
    """The jets at the vertices, and their agglomerates."""
    system, batches = equations.system, (ops.basis.batch for ops in equations.scheme.cells)
    jets = VertexJets(system.numbering)
    transfer = jets.prolongation()
    matrix = jets.restricted(zip(batches, system.eliminated, strict=True))
    if anywhere(system.space.comm, bool(system.others)):
        others = in_blocks(assemble(system.numbering, system.others, lean=True).ptap(transfer), JET)
        matrix.axpy(1, others, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    first = Level(nudged(matrix), transfer, 1, steps=2, inverse=system.numbering.block_sizes())
    return [first, *_agglomerates(matrix, jets.nodes)]


def _below_morley(matrix: PETSc.Mat, rows: Numbering) -> list[Level]:
    """Agglomerates at once: the jets at the vertices would outnumber the `rows`."""
    jets = VertexJets(rows)
    nodes, blend = agglomerated(jets.nodes)
    transfer = compacted(jets.prolongation().matMult(blend.convert("aij")))
    coarse = in_blocks(galerkin(matrix, transfer), JET)
    return [Level(coarse, transfer, 2), *_agglomerates(coarse, nodes)]


def _agglomerates(matrix: PETSc.Mat, nodes: Nodes) -> list[Level]:
    """The levels below the `matrix` on the jets of `nodes`."""
    levels: list[Level] = []
    while (count := nodes.graph.getSize()[0]) > _SMALL_ENOUGH / JET:
        nodes, transfer = agglomerated(nodes)
        # Agglomerates stop at the borders between ranks, so very many ranks leave few to join.
        if nodes.graph.getSize()[0] > count / 2:
            break
        matrix = galerkin(matrix, transfer)
        levels.append(Level(matrix, transfer, 2, steps=6))
    return levels


def _on_meshes(
    plate: Plate, equations: Equilibrium
) -> tuple[list[Level], Discretisation, Numbering]:
    """The levels on the plate's mesh and its coarser ones, and the unknowns of the last."""
    top, system = equations.scheme, equations.system
    scheme, rows, matrix = top, system.numbering, system.matrix
    sweeps = _sweeps(top, plate)
    assembled = sweeps > 0
    levels: list[Level] = []
    for coarser, parent in _plates(homogeneous(plate), top):
        coarse = top.coarse_scheme(coarser) or PolygonalMorley(coarser)
        own = Equilibrium(coarse).system if assembled else None
        columns = own.numbering if own else Numbering(coarse.space, ~coarse.constraints.fixed)
        if columns.total == 0:
            break
        transfer = scheme.embedding(rows, coarse, columns)
        transfer = transfer or prolongation(scheme, rows, coarse, columns, parent)
        matrix = own.matrix if own else galerkin(matrix, transfer)
        # Nonconforming levels lose a little each: with less work on them the count grows.
        visits = 2 if assembled or coarser.mesh is plate.mesh else 3
        levels.append(Level(matrix, transfer, visits, sweeps))
        scheme, rows = coarse, columns
        if rows.total <= min(_small(top), system.numbering.total / 2):
            break
    return levels, scheme, rows


def _plates(plate: Plate, top: Discretisation) -> Iterator[tuple[Plate, Ints]]:
    """The plate of each level, and the parents there of the cells of the level above."""
    if top.plate.mesh.cells is not plate.mesh.cells:
        yield plate, triangulate(plate.mesh)[1]
    elif not top.is_lowest_order:
        yield plate, np.arange(len(plate.mesh.cells))
    while coarser := coarsen(plate):
        yield coarser
        plate = coarser[0]


def _sweeps(top: Discretisation, plate: Plate) -> int:
    """The Gauss-Seidel sweeps that suit coarse matrices assembled afresh, or 0 if none do.

    They serve Morley on well-shaped triangles. Elsewhere a prolonged function can have many times
    its coarse energy, so that corrections overshoot, and the levels need the denser P^T A P.
    """
    is_morley = top.plate.mesh is plate.mesh and top.is_lowest_order and top.components == 1
    is_plain = all(section.is_isotropic for section in plate.sections) and not any(plate.soil)
    if not (is_morley and is_plain):
        return 0
    worst = largest_magnitude(plate.mesh.comm, top.slenderness())
    return 1 if worst <= _GOOD_SHAPE else 2 if worst <= _WORST_SHAPE else 0


def _rigid_motions(scheme: Discretisation, rows: Numbering) -> PETSc.NullSpace:
    """The affine deflections, orthonormal as PETSc requires."""
    motions = scheme.rigid_motions(scheme.plate.mesh.bounds.mean(axis=0))[rows.owned]
    factor = np.linalg.cholesky(total(rows.comm, motions.T @ motions))
    vectors = [rows.vector(column) for column in np.linalg.solve(factor, motions.T)]
    return PETSc.NullSpace().create(vectors=vectors, comm=rows.comm)
