"""Design a fourth-order Butterworth low-pass filter: with any part values, then with E24 parts.

The problem is from section 5 of the GAEA paper (Yang, Cheng, Cheng, Jiang and Li). Two
second-order sections, of two resistors and two capacitors each, must both cut off at 10,000 rad/s
and have the Butterworth quality factors. Each section's formulas use its own four parts; the
paper's eq. 20 and 22 mix up the subscripts.
"""

import numpy as np

from eda_adapters import Float, Int, minimize

PARTS = ["Ra", "Rb", "Ca", "Cb", "Rc", "Rd", "Cc", "Cd"]
#: The smallest value of each part, in ohms or farads. The largest is 1,000 times as much.
SMALLEST = np.array([1e3, 1e3, 1e-9, 1e-9] * 2)
CUTOFF = 1e4
QUALITIES = (1 / 0.7654, 1 / 1.8478)
PUBLISHED_ERROR = 3.42e-4

E24 = [1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0]
E24 += [3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1]
#: The values on sale over three decades, as multiples of the smallest.
CATALOGUE = np.append(np.outer([1, 10, 100], E24), 1000)


def design_error(parts):
    """Eq. 25 to 27, for one design of shape (8,) or for many of shape (8, S)."""
    error = 0
    for (r1, r2, c1, c2), quality in zip((parts[:4], parts[4:]), QUALITIES, strict=True):
        period = np.sqrt(r1 * r2 * c1 * c2)
        error += abs(1 / period - CUTOFF) / CUTOFF + abs(period / ((r1 + r2) * c1) - quality)
    return error / 2


def from_catalogue(positions):
    """The parts at these positions in the catalogue."""
    return (CATALOGUE[positions.astype(int)].T * SMALLEST).T


def continuous_design(rng):
    """Part values span decades, so they are searched on a log scale."""
    bounds = [Float(low, 1000 * low, log=True) for low in SMALLEST]
    options = {"vectorized": True, "maxfev": 30_000, "rng": rng}
    return minimize(design_error, bounds=bounds, method="gaea", **options).x


def e24_design(rng):
    """Each variable is a position in the catalogue, so every design can be bought."""
    result = minimize(
        lambda positions: design_error(from_catalogue(positions)),
        bounds=[Int(0, len(CATALOGUE) - 1)] * 8,
        method="gaea",
        vectorized=True,
        maxfev=30_000,
        rng=rng,
    )
    return from_catalogue(result.x)


if __name__ == "__main__":
    print(f"The paper's best design has an error of {PUBLISHED_ERROR:.2e}.")
    for title, parts in [("Any values", continuous_design(0)), ("E24 parts", e24_design(0))]:
        print(f"{title}: error {design_error(parts):.2e}")
        for name, multiple in zip(PARTS, parts / SMALLEST, strict=True):
            print(f"  {name} = {multiple:.6g} {'kOhm' if name[0] == 'R' else 'nF'}")
