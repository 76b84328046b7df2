"""Stable equilibria of a plate that stretches as it bends, by Newton's method on the energy.

Along any line the energy is a quartic, so each step goes to its exact minimum. The signs of the
tangent's pivots tell a stable state from an unstable one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from fxplates._base.arrays import Floats
from fxplates._base.parallel import largest_magnitude, total
from fxplates._base.progress import stage
from fxplates.errors import SolveError
from fxplates.linalg.assembly import product
from fxplates.linalg.factorised import FactorisedSystem
from fxplates.linalg.krylov import PREFIX, Options, petsc_cause, petsc_options
from fxplates.linalg.options import unread_options, warn_of_misspelt
from fxplates.linalg.shell import precondition_by, shell_matrix
from fxplates.linalg.solvers import factorise
from fxplates.terms.products import area_product
from fxplates.terms.stretching.coupled import Strained, Stretching

_CONVERGED = 1e-13
"""The energy that a step would still gain, over that of the state. The step then squares it."""
_MOST_STEPS, _MOST_REFINEMENTS = 100, 20
_LEAST_INCREMENT = 1 / 16
"""Of the load already carried. A shorter step is not tried, and may pass through instability."""
_MOST_HALVINGS, _LANCZOS_STEPS = 40, 30
_REASON = PETSc.SNES.ConvergedReason


class Loading(NamedTuple):
    """The whole load, of which each state carries a fraction."""

    vector: Floats
    heat: list[Floats]
    """N_T on each batch."""
    has_path: bool
    """Whether it acts in the plane, so that the state reached may depend on the way there."""


class Newton:
    """Holds the state `z` under a `fraction` of the load, and its `tangent`. All is collective."""

    def __init__(self, stretching: Stretching, options: Options | None) -> None:
        self._stretching, self._options = stretching, options or {}
        self._system, self._comm = stretching.equations.system, stretching.scheme.space.comm
        self._tangent: FactorisedSystem | None = None

    def follow(self, loading: Loading, fractions: Floats) -> Iterator[float]:
        """Raise the load from zero, and stop at each of the rising `fractions`."""
        self._loading, self.z = loading, np.zeros(len(loading.vector))
        self.fraction, self.steps, increment, halvings = 0.0, 0, np.inf, 0
        self.buckled: float | None = None
        """The fraction at which the path first lost its stability."""
        for goal in fractions:
            while self.fraction < goal:
                start, z = self.fraction, self.z
                increment = min(increment, goal - start)
                end = goal if start + increment > goal - 1e-9 * increment else start + increment
                is_short = increment <= _LEAST_INCREMENT * start
                with stage(self._comm, f"Newton's method at {end:.1%} of the load"):
                    failure = self._advance(end, is_short or not loading.has_path)
                if not failure:
                    increment, halvings = 2 * increment, 0
                    continue
                if (halvings := halvings + 1) > _MOST_HALVINGS or increment < 1e-3 * start:
                    raise SolveError(
                        f"no stable equilibrium was found beyond {start:.1%} of the load: {failure}"
                    )
                self.fraction, self.z, increment = start, z, increment / (2 if start else 4)
            yield goal

    @property
    def states(self) -> list[Strained]:
        return self._stretching.strained(self.z, self._loading.heat, self.fraction)

    @property
    def tangent(self) -> FactorisedSystem:
        assert self._tangent is not None
        return self._tangent

    def unbalanced(self) -> Floats:
        """The additive load, less the forces that the linear terms do not give."""
        return self.fraction * self._loading.vector - self._stretching.internal(self.states)

    def close(self) -> None:
        if self._tangent is not None:
            self._tangent.close()
        self._tangent = None

    def _advance(self, fraction: float, may_buckle: bool) -> str:
        """Move to the stable state under `fraction` of the load, or say why not."""
        shift = (fraction - self.fraction) * self._stretching.scheme.constraints.values
        if largest_magnitude(self._comm, shift):
            if failure := self._factorise():
                return failure
            forces = product(self.tangent.system.terms, shift)
            self.z = self.z + shift - self.tangent.correction(forces)
        self.fraction = fraction
        return self._iterate(may_buckle)

    def _iterate(self, may_buckle: bool) -> str:
        numbering = self._system.numbering
        fixed, failure, is_done = self.z * self._stretching.scheme.constraints.fixed, "", False
        residual = np.zeros(len(fixed))
        most = _MOST_REFINEMENTS if self._stretching.is_linear else _MOST_STEPS

        def evaluate(_: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
            self.z = fixed + numbering.from_petsc(x)
            residual[:] = self._system.residual(self.unbalanced(), self.z)
            f.array[:] = -numbering.to_rows(residual)

        def linearise(*_: object) -> None:
            nonlocal failure
            failure = self._factorise()
            if not failure and self.tangent.linear.negative_pivots and not may_buckle:
                failure = "the plate buckles"

        def solve(rows: Floats) -> Floats:
            return 0 * rows if failure else -self.tangent.correction(residual)[numbering.owned]

        def search(_: PETSc.Vec, y: PETSc.Vec) -> bool:
            nonlocal is_done
            if not failure:
                step, is_done = self._step(-numbering.from_petsc(y), residual)
                y.array[:] = -step[numbering.owned]
            return True

        def test(_: PETSc.SNES, steps: int, __: object) -> int:
            if failure or (steps >= most and not is_done):
                return _REASON.DIVERGED_MAX_IT
            return _REASON.CONVERGED_SNORM_RELATIVE if is_done else _REASON.ITERATING

        snes = PETSc.SNES().create(self._comm)
        snes.setOptionsPrefix(PREFIX + "newton_")
        snes.setFunction(evaluate, numbering.vector())
        snes.setJacobian(linearise, shell_matrix(self._comm, numbering.sizes[0], np.copy))
        precondition_by(snes.ksp, solve)
        snes.setLineSearchPreCheck(search)
        snes.setConvergenceTest(test)
        defaults = {
            "ksp_type": "preonly",
            "snes_linesearch_type": "basic",
            "snes_max_it": _MOST_STEPS,
        }
        given = {key: value for key, value in self._options.items() if "snes_" in key}
        try:
            with petsc_options(snes.getOptionsPrefix(), defaults, given):
                snes.setFromOptions()
                snes.solve(None, numbering.vector(self.z[numbering.owned]))
                warn_of_misspelt(snes, unread_options(snes.getOptionsPrefix()) - set(defaults))
            self.steps += snes.getIterationNumber()
        except PETSc.Error as error:
            raise SolveError(f"SNES failed: {petsc_cause(error)}") from error
        finally:
            snes.destroy()
        if self._stretching.is_linear and not is_done:
            raise SolveError("round-off spoils the solution: use fewer or less extreme cells")
        return failure or "Newton's method does not converge" * (not is_done)

    def _factorise(self) -> str:
        """Make the tangent at the present state, or say why not."""
        stretching = self._stretching
        if stretching.is_linear and self._tangent is not None:
            return ""
        self.close()
        try:
            system = stretching.tangent(self.states)
            linear = factorise(system.matrix, self._options, definite=stretching.is_linear)
        except SolveError:
            if stretching.is_linear:
                raise
            return "it buckles in waves shorter than its cells, or round-off spoils them; refine it"
        self._tangent = FactorisedSystem(system, linear, stretching.equations.motions)
        return ""

    def _step(self, newton: Floats, residual: Floats) -> tuple[Floats, bool]:
        """The step to take, and whether it is the last."""
        states, slope = self.states, float(total(self._comm, residual @ newton))
        energy = abs(float(total(self._comm, self.z @ product(self.tangent.system.terms, self.z))))
        is_stationary = abs(slope) <= _CONVERGED * energy
        step = newton if is_stationary else self._length(states, newton, slope) * newton
        if not self.tangent.linear.negative_pivots:
            return step, is_stationary
        # Newton's direction may lead to a saddle, so also go down where the energy curves down.
        if is_stationary and self.buckled is None:
            self.buckled = self.fraction
        mode, before = self._unstable_mode(), self.z
        self.z = before + step
        slope = float(total(self._comm, self._system.residual(self.unbalanced(), self.z) @ mode))
        step = step + self._length(self.states, mode, slope * (not is_stationary)) * mode
        self.z = before
        return step, False

    def _length(self, states: list[Strained], direction: Floats, slope: float) -> float:
        """To the nearest minimum of the energy along `direction`, in which it falls by `slope`."""
        second, third, fourth = self._stretching.along(states, direction)
        roots = np.roots([4 * fourth, 3 * third, 2 * second, -slope])
        t = roots.real[
            (np.abs(roots.imag) <= 1e-9 * np.abs(roots)) & (roots.real * (slope or 1) > 0)
        ]
        t = t[second + 3 * third * t + 6 * fourth * t**2 > 0]
        return self._comm.bcast(float(t[np.abs(t).argmin()]) if len(t) else 0.0)

    def _unstable_mode(self) -> Floats:
        """A direction of negative stiffness, by Lanczos's method on the tangent's inverse.

        Its sign, which the mechanics leave open, is the same on any number of ranks.
        """
        scheme, comm = self._stretching.scheme, self._comm
        mesh, area = scheme.plate.mesh, [area_product(ops, 1) for ops in scheme.cells]
        x, y = ((mesh.centres - mesh.bounds[0]) / mesh.extent).T
        start = np.zeros(len(self.z))
        start[scheme.space["deflection"].on_cells()[:, 0]] = np.exp(np.sin(17 * x * x + 7 * y) + x)
        basis, weighted, images = list[Floats](), list[Floats](), list[Floats]()
        vector = self.tangent.correction(product(area, start))
        for _ in range(_LANCZOS_STEPS):
            size = total(comm, vector @ product(area, vector))
            for _ in range(2 * bool(basis)):
                vector = vector - total(comm, np.array(weighted) @ vector) @ np.array(basis)
            if (norm := total(comm, vector @ product(area, vector))) <= 1e-20 * size:
                break
            basis.append(vector / norm**0.5)
            weighted.append(product(area, basis[-1]))
            images.append(vector := self.tangent.correction(weighted[-1]))
        projection = total(comm, np.array(weighted) @ np.array(images).T)
        mode = comm.bcast(np.linalg.eigh(projection)[1][:, 0]) @ np.array(images)
        return (
            mode * np.sign(total(comm, mode @ product(area, start))) / largest_magnitude(comm, mode)
        )
