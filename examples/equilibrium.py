"""A user equilibrium by Frank and Wolfe's method, with `fsp.assign` for its loading.

    python equilibrium.py SiouxFalls_net.tntp SiouxFalls_trips.tntp [SiouxFalls_flow.tntp]

With the third file, it compares its link flows with the published ones.
"""

import sys

import numpy as np
from scipy.optimize import brentq

import fsp


def equilibrium(
    network: fsp.Network, demand: tuple, gap: float = 1e-4
) -> tuple[np.ndarray, int, float]:
    """The flows, the number of loadings, and the relative gap that was reached."""
    free, b, power, capacity = map(network.attribute, ("free_flow_time", "b", "power", "capacity"))

    def times(flows: np.ndarray) -> np.ndarray:
        return free * (1 + b * (flows / capacity) ** power)

    def load(flows: np.ndarray) -> np.ndarray:
        # Any speeds will do for which length / speed is in proportion to the time.
        congested = network.with_speeds(network.lengths / times(flows))
        return fsp.assign(congested, *demand, depart=0).volumes[:, 0]

    def slope(step: float) -> float:
        return times(flows + step * change) @ change

    flows = load(np.zeros(len(free)))
    for loadings in range(2, 10_000):
        change = load(flows) - flows
        reached = -slope(0) / (times(flows) @ flows)
        if reached <= gap:
            return flows, loadings, reached
        flows = flows + change * (1 if slope(1) <= 0 else brentq(slope, 0, 1))
    raise SystemExit(f"the gap is still {reached:.1e}")


def main(links: str, trips: str, published: str | None = None) -> None:
    network = fsp.read(links)
    flows, loadings, gap = equilibrium(network, fsp.read_trips(trips, network))
    print(f"A relative gap of {gap:.1e} after {loadings} loadings")
    if published:
        known = {
            (a, b): flow for a, b, flow in np.loadtxt(published, skiprows=1, usecols=(0, 1, 2))
        }
        theirs = np.array([known[ends] for ends in zip(network.tails, network.heads, strict=True)])
        off = abs(flows - theirs).sum() / theirs.sum()
        print(f"The flows differ from the published ones by {off:.2%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
