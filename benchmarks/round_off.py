"""Where refinement stops paying: on a smooth square, and along a cantilever many cells long."""

import with_fxplates

import fxplates as fx

SIZES = (8, 16, 32, 64, 128)
LENGTHS = (250, 500, 1000, 2000, 4000, 8000, 16000)


def tip_error(cells, method):
    """A strip in cylindrical bending deflects by q L^4 / (8 D)."""
    mesh = fx.mesh.rectangle(1, 2 / cells, (cells, 2))
    supports = {"left": fx.Clamped(), "top": fx.Symmetry(), "bottom": fx.Symmetry()}
    plate = fx.Kirchhoff(mesh, with_fxplates.material(), supports, [fx.Pressure(1)])
    try:
        return f"{abs(8 * plate.solve(method).deflection((1, 0)) - 1):.1e}"
    except fx.SolveError:
        return "refused"


if __name__ == "__main__":
    print("relative L2 error on the clamped square, n =", *SIZES)
    for degree in (3, 5):
        errors = [with_fxplates.kirchhoff(n, False, degree)() for n in SIZES]
        print(f"HHO({degree})", *(f"{error:.1e}" for error in errors), flush=True)
    print("relative error at the cantilever's tip, cells along it =", *LENGTHS)
    for method in (fx.Morley(), fx.HHO(3)):
        print(method, *(tip_error(cells, method) for cells in LENGTHS), flush=True)
