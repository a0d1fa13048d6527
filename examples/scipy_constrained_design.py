"""Two classic engineering designs: constraints, and integer variables beside real ones.

With --compare, it counts the evaluations that minimize and differential_evolution need for each.
"""

import sys

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

from eda_adapters import minimize

#: The best known costs of the two problems, in these formulations.
BEAM_OPTIMUM, VESSEL_OPTIMUM = 1.7248523, 6059.714335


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


BEAM = {
    "bounds": [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
    "constraints": NonlinearConstraint(beam_loads, -np.inf, 1),
}


def design_beam(rng):
    """The cheapest welded beam that carries its load."""
    return minimize(beam_cost, **BEAM, maxfev=500, rng=rng)


def vessel_cost(x):
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_margins(x):
    """The two wall thicknesses and the volume, over what is needed."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    return [shell - 0.0193 * radius, head - 0.00954 * radius, volume / 1_296_000 - 1]


VESSEL = {
    "bounds": [(1, 99), (1, 99), (10, 200), (10, 200)],
    "integrality": [True, True, False, False],
    "constraints": NonlinearConstraint(vessel_margins, 0, np.inf),
}


def design_vessel(rng):
    """The cheapest pressure vessel. Its plates come in sixteenths of an inch."""
    return minimize(vessel_cost, **VESSEL, maxfev=10_000, rng=rng)


def evaluations_needed(solver, cost, problem, optimum, **settings):
    """How many points are tried until a feasible one is within 1e-4 of the optimum."""
    limits, seen, needed = problem["constraints"], set(), [np.inf]

    def counted(x):
        seen.add(x.tobytes())
        values = np.array(limits.fun(x))
        if cost(x) < optimum + 1e-4 and ((limits.lb <= values) & (values <= limits.ub)).all():
            needed.append(len(seen))
        return values

    def stop(intermediate_result):
        if needed[1:]:
            raise StopIteration

    watched = problem | {"constraints": NonlinearConstraint(counted, limits.lb, limits.ub)}
    solver(cost, **watched, callback=stop, **settings)
    return min(needed)


def compare():
    solvers = {minimize: {"maxfev": 20_000}, differential_evolution: {"tol": 0, "polish": False}}
    for design in [(beam_cost, BEAM, BEAM_OPTIMUM), (vessel_cost, VESSEL, VESSEL_OPTIMUM)]:
        for solver, settings in solvers.items():
            counts = [evaluations_needed(solver, *design, rng=s, **settings) for s in range(10)]
            print(design[0].__name__, solver.__name__, np.median(counts), sorted(counts))


def main():
    for name, result, optimum in [
        ("Welded beam", design_beam(0), BEAM_OPTIMUM),
        ("Pressure vessel", design_vessel(0), VESSEL_OPTIMUM),
    ]:
        print(f"{name}: cost {result.fun:.7g} (best known {optimum}) at {result.x.round(4)}")
        print(f"  constraints broken by {result.constr_violation}. {result.message}")


if __name__ == "__main__":
    if "--compare" in sys.argv:
        compare()
    else:
        main()
