"""Reproduces the results in Sung and Bell (1998), and marks the cells that the paper has wrong.

python examples/paper_tables.py
"""

from collections.abc import Callable
from fractions import Fraction

import fsp

STARTS = range(0, 50, 5)
# The arrivals at b, c and d as the paper prints them, in minutes, for each start.
PRINTED_TABLE_2 = """
    10 20 20 | 20 30 30 | 40 40 50 | 130/3 45 170/3 | 140/3 50 65
    195/4 55 70 | 50 60 75 | 155/3 65 80 | 160/3 200/3 245/3 | 170/3 205/3 250/3
"""
PRINTED_TABLE_4 = """
    10 20 20 | 15 25 25 | 30 40 40 | 35 45 45 | 50 50 65
    50 55 70 | 55 60 75 | 60 65 80 | 55 70 75 | 60 70 85
"""


def mixed(minutes: float | Fraction) -> str:
    whole, part = divmod(Fraction(minutes).limit_denominator(1000), 1)
    return f"{whole} {part}" if part else str(whole)


def print_table(title: str, search: Callable[..., fsp.Tree], printed: str) -> None:
    cells = map(Fraction, printed.replace("|", " ").split())
    print(f"{title}\n\nStart  " + "".join(f"To {node:<19}" for node in "bcd").rstrip())
    for start in STARTS:
        tree, row = search(fsp.examples.rush_hour(), "o", depart=start), f"{start:>5}  "
        for node, in_paper in zip("bcd", cells, strict=False):
            note = "" if mixed(tree[node]) == mixed(in_paper) else f" * printed {mixed(in_paper)}"
            row += f"{'-'.join(tree.route(node).nodes):<9}{mixed(tree[node]) + note:<13}"
        print(row.rstrip())
    print()


def print_expected_times() -> None:
    print("Tables 5 and 6: the mean time from a to c under random speeds\n")
    network, speeds = fsp.examples.uncertain(draw="link")
    best = fsp.expected_route(network, speeds, "a", "c", depart=0, method="ranking")
    anew = fsp.expected_route(*fsp.examples.uncertain(draw="interval"), "a", "c", depart=0)
    print(f"A link keeps its drawn speed:   {mixed(best.expected_arrival)}")
    print(f"It draws anew in each interval: {mixed(anew.expected_arrival)}")
    print(f"At mean speeds, which misleads: {mixed(fsp.route(network, 'a', 'c', 0).arrival)}")
    for number, (lower, upper) in enumerate(best.history, 1):
        print(f"Ranking, after path {number}: lower bound {mixed(lower)}, upper {mixed(upper)}")


if __name__ == "__main__":
    print_table("Table 2: the flow speed model", fsp.tree, PRINTED_TABLE_2)
    print("The marked cells of the paper contradict the speeds in its Table 1.\n")
    print_table("Table 4: the travel time model", fsp.travel_time_model.tree, PRINTED_TABLE_4)
    print_expected_times()
