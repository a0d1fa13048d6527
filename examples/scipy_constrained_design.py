"""Two classic engineering designs: constraints, and integer variables beside real ones."""

import numpy as np
from scipy.optimize import NonlinearConstraint

from eda_adapters import minimize

#: The best known costs of the two problems, in these formulations.
BEAM_OPTIMUM, VESSEL_OPTIMUM = 1.724852, 6059.714


def beam_cost(x):
    weld, length, height, width = x
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)


def beam_loads(x):
    """Shear, bending, deflection, weld size and buckling, each as a share of what is allowed."""
    weld, length, height, width = x
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6
    squared_arm = ((weld + height) / 2) ** 2
    radius = np.sqrt(length**2 / 4 + squared_arm)
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + squared_arm)
    direct = load / (np.sqrt(2) * weld * length)
    torsion = load * (span + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending = 6 * load * span / (width * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * width)
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * np.sqrt(young / (4 * shear_modulus))
    return [shear / 13_600, bending / 30_000, deflection / 0.25, weld / width, load / buckling]


def design_beam(rng):
    """The cheapest welded beam that carries its load."""
    return minimize(
        beam_cost,
        bounds=[(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        constraints=NonlinearConstraint(beam_loads, -np.inf, 1),
        vectorized=True,
        maxfev=20_000,
        rng=rng,
    )


def vessel_cost(x):
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_margins(x):
    """The two wall thicknesses and the volume, over what is needed."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    return [shell - 0.0193 * radius, head - 0.00954 * radius, volume / 1_296_000 - 1]


def design_vessel(rng):
    """The cheapest pressure vessel. Its plates come in sixteenths of an inch."""
    return minimize(
        vessel_cost,
        bounds=[(1, 99), (1, 99), (10, 200), (10, 200)],
        integrality=[True, True, False, False],
        constraints={"type": "ineq", "fun": vessel_margins},
        vectorized=True,
        maxfev=40_000,
        rng=rng,
    )


if __name__ == "__main__":
    for name, result, optimum in [
        ("Welded beam", design_beam(0), BEAM_OPTIMUM),
        ("Pressure vessel", design_vessel(0), VESSEL_OPTIMUM),
    ]:
        print(f"{name}: cost {result.fun:.7g} (best known {optimum}) at {result.x.round(4)}")
        print(f"  constraints broken by {result.constr_violation}. {result.message}")
