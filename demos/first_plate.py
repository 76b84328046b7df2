"""A clamped steel plate under pressure, compared with the known deflection.

mpirun -n 2 python demos/first_plate.py
"""

import argparse
from pathlib import Path

import fxplates as fx

# w D / (q a^4) at the centre of a clamped square.
# Its source is in tests/support/textbook_plates.csv.
REFERENCE = 1.26531908748e-3

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--quick", action="store_true", help="use a coarser mesh")
quick = parser.parse_args().quick

side, pressure = 1.0, 5e3
E, nu, thickness = 210e9, 0.3, 0.01

mesh = fx.mesh.rectangle(side, side, n=8 if quick else 16, cells="hexagon")
plate = fx.Kirchhoff(
    mesh,
    fx.Isotropic(E, nu, thickness),
    supports={"boundary": fx.Clamped()},
    loads=[fx.Pressure(pressure)],
)
result = plate.solve(fx.HHO(degree=3))
deflection = result.deflection((side / 2, side / 2))

Path("output").mkdir(exist_ok=True)
result.plot("output/first_plate.png", ["deflection", "Mx"])
result.write("output/first_plate.vtu")

stiffness = E * thickness**3 / (12 * (1 - nu**2))
reference = REFERENCE * pressure * side**4 / stiffness
if mesh.comm.rank == 0:
    print(f"{mesh.num_cells} cells, {result.info.unknowns} unknowns, {mesh.comm.size} MPI rank(s)")
    print(f"centre deflection  {1e3 * deflection:.8f} mm")
    print(f"reference value    {1e3 * reference:.8f} mm")
    print(f"relative error     {abs(deflection / reference - 1):.1e}")
    print("wrote output/first_plate.png and output/first_plate.vtu")
