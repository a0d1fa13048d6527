"""Tune an inventory policy on a simulation, and check the recommendation on fresh runs.

A shop faces random demand and random delivery times. Whenever its stock, with what is on order,
falls to the reorder point, it orders up to a set level from one of three suppliers. It wants the
lowest daily cost at which 95% of demand is served from stock. One simulated half-year gives a noisy
value of both.
"""

import numpy as np

from eda_adapters import AutoEDA, Categorical, Int, Optimizer

#: The cost of an order, the cost of a unit, and the mean days to delivery.
SUPPLIERS = {"air": (60.0, 1.3, 1.0), "road": (35.0, 1.1, 3.0), "sea": (20.0, 1.0, 8.0)}
SPACE = {"reorder_at": Int(0, 200), "top_up": Int(5, 300), "supplier": Categorical(list(SUPPLIERS))}
DAYS, DAILY_DEMAND, HOLDING_COST, SERVICE = 180, 10, 0.12, 0.95


def simulate(rng: np.random.Generator, reorder_at: int, top_up: int, supplier: str):
    """The mean daily cost of one half-year, and the share of its demand that was served."""
    order_cost, unit_cost, delay = SUPPLIERS[supplier]
    demands = rng.negative_binomial(2, 2 / (2 + DAILY_DEMAND), DAYS).tolist()
    stock = position = reorder_at + top_up
    deliveries, cost, served = {}, 0.0, 0
    for day, demand in enumerate(demands):
        stock += deliveries.pop(day, 0)
        sold = min(stock, demand)
        stock, position, served = stock - sold, position - sold, served + sold
        cost += HOLDING_COST * stock + unit_cost * sold
        if position <= reorder_at:
            arrival = day + 1 + int(rng.poisson(delay))
            deliveries[arrival] = deliveries.get(arrival, 0) + reorder_at + top_up - position
            position, cost = reorder_at + top_up, cost + order_cost
    return cost / DAYS, served / sum(demands)


def main() -> None:
    rng = np.random.default_rng(0)
    for noisy in (False, True):
        optimizer = Optimizer(SPACE, AutoEDA(noisy=noisy), budget=1000, seed=0)
        while not optimizer.stop_reason:
            policies = optimizer.ask()
            costs, served = np.array([simulate(rng, **policy) for policy in policies]).T
            optimizer.tell(policies, costs, violations=SERVICE - served)

        best = optimizer.recommend()
        costs, served = np.array([simulate(rng, **best.x) for _ in range(1000)]).T
        error = f" +- {best.standard_error:.2f}" if noisy else ""
        print(f"noisy={noisy}: {best.x}")
        print(f"  reported cost {best.value:.2f}{error}")
        print(f"  on 1,000 fresh runs: cost {costs.mean():.2f}, {served.mean():.1%} served")


if __name__ == "__main__":
    main()
