"""A bilinear form as a stack of small dense matrices."""

import numpy as np

from fxplates._base.arrays import Floats, Ints, apply, lengths, scatter_add


class Blocks:
    """Symmetric matrices `values` (m or 1, n, n) on the local unknowns `dofs` (m, n).

    `kernel` is orthonormal rows (m or 1, k, n) that they annihilate: the rigid motions.
    """

    def __init__(self, dofs: Ints, values: Floats, kernel: Floats | None = None) -> None:
        self.dofs, self._stored, self.kernel = dofs, values, kernel

    @property
    def values(self) -> Floats:
        return self.part(slice(None), slice(None))

    def part(self, rows: slice, columns: slice) -> Floats:
        """Those of each matrix."""
        return self._stored[:, rows, columns]

    def act(self, local: Floats) -> Floats:
        """Each matrix times its row of `local` (m, n).

        On a small cell a deflection is nearly rigid, and its bending part of relative size h^2.
        Removing the rigid part first keeps the product's round-off from swamping it.
        """
        return self.deflate(apply(self.values, self.deflate(local)))

    def deflate(self, local: Floats) -> Floats:
        """`local` (m, n) less its part in the kernel."""
        if self.kernel is None:
            return local
        return local - apply(self.kernel.mT, apply(self.kernel, local))

    def add_product(self, u: Floats, result: Floats) -> None:
        """Add the form's action on the consistent `u` to the additive `result`."""
        scatter_add(result, self.dofs, self.act(u[self.dofs]))


class Squares(Blocks):
    """Matrices R^T R, given by their rows R (m or 1, r, n).

    They act as R^T (R u). On a thin cell R u is small by cancellation, and the product of the
    matrix itself would lose twice as many digits. Small rows, such as a stabilisation's, should
    come first: summed before the large ones, they add less round-off.
    """

    def part(self, rows: slice, columns: slice) -> Floats:
        # The copy spares numpy's product of an array with itself, which is slower.
        return self._stored[:, :, rows].copy().mT @ self._stored[:, :, columns]

    def act(self, local: Floats) -> Floats:
        return self.adjoint(self.roots(local))

    def roots(self, local: Floats) -> Floats:
        """R u (m, r), whose squares sum to the form."""
        return apply(self._stored, self.deflate(local))

    def adjoint(self, roots: Floats) -> Floats:
        """R^T `roots`, (m, n)."""
        return self.deflate(apply(self._stored.mT, roots))

    def first(self, count: int) -> "Squares":
        """The part of the form that the first `count` rows give."""
        return Squares(self.dofs, self._stored[:, :count], self.kernel)


class Scaled(Blocks):
    """`Squares` times `weights` (m or 1,), so that cells of different sizes can share rows."""

    def __init__(self, form: Squares, weights: Floats) -> None:
        self.dofs, self.kernel, self._form, self._weights = form.dofs, form.kernel, form, weights

    def part(self, rows: slice, columns: slice) -> Floats:
        return self._weights[:, None, None] * self._form.part(rows, columns)

    def act(self, local: Floats) -> Floats:
        return self._weights[:, None] * self._form.act(local)

    def roots(self, local: Floats) -> Floats:
        """As those of `Squares`. This and `adjoint` need weights that are not negative."""
        return np.sqrt(self._weights)[:, None] * self._form.roots(local)

    def adjoint(self, roots: Floats) -> Floats:
        return self._form.adjoint(np.sqrt(self._weights)[:, None] * roots)

    def times(self, factor: float) -> "Scaled":
        return Scaled(self._form, factor * self._weights)


def orthonormal_rows(rows: Floats) -> Floats:
    """Gram-Schmidt, twice, on a few rows (g, k, n); far faster than a stacked QR."""
    done: list[Floats] = []
    for row in np.moveaxis(rows, 1, 0):
        for earlier in 2 * done:
            row = row - earlier * np.einsum("gn,gn->g", earlier, row)[:, None]
        done.append(row / lengths(row)[:, None])
    return np.stack(done, axis=1)
