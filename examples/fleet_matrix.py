"""A morning of deliveries: from coordinates to tours, and to how many stops they reach late.

    pip install pyvroom
    python examples/fleet_matrix.py

It plans twice with VROOM, on free-flow times and on fsp's, and drives both plans in the rush hour.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import vroom

import fsp

HOUR = 3600
START = 7 * HOUR  # when the vans leave the depot
VANS, PARCELS_A_VAN = 12, 20
NIGHT = 3 * HOUR


class Outcome(NamedTuple):
    vans: int
    kilometres: float
    served: int
    late: int
    worst_minutes: float


def generated_stops(count: int) -> pd.DataFrame:
    """The first is the depot. Service at a stop must begin from `opens` to `closes`."""
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-0.05, 0.05, (2, count))
    opens = START + random.integers(0, 4, count) * HOUR // 2
    stops = pd.DataFrame({"lon": lon, "lat": lat, "opens": opens, "closes": opens + HOUR})
    stops["service"] = 240
    stops.loc[0, ["opens", "closes", "service"]] = START, START, 0
    return stops


def in_traffic(network: fsp.Network, places: fsp.Places, stops: pd.DataFrame) -> list[np.ndarray]:
    """Durations and distances. A solver takes one matrix, so each stop's row has the slowest of the
    departures that its window allows.
    """
    first, last = (
        stops[edge].to_numpy() + stops["service"].to_numpy() for edge in ("opens", "closes")
    )
    departs = np.union1d(np.arange(first.min(), last.max(), 300), [first, last])
    # One call for all departures, since eight of them share each search.
    skim = fsp.skim(network, places, places, depart=departs)
    possible = (first <= departs[:, None]) & (departs[:, None] <= last)
    slowest = np.where(possible[:, :, None], skim.durations, -1).argmax(axis=0)[None]
    return [np.take_along_axis(cells, slowest, 0)[0] for cells in (skim.durations, skim.lengths)]


def plan(stops: pd.DataFrame, durations: np.ndarray, distances: np.ndarray) -> list[list[int]]:
    """Each van's stops, as rows of `stops`."""
    if np.isinf(durations).any():
        raise ValueError(
            "no route joins stops {} and {}".format(*np.argwhere(np.isinf(durations))[0])
        )
    problem = vroom.Input()
    problem.set_durations_matrix("car", np.ceil(durations).astype(np.uint32))
    problem.set_distances_matrix("car", distances.round().astype(np.uint32))
    shift = vroom.TimeWindow(START, 24 * HOUR)
    for van in range(VANS):
        problem.add_vehicle(vroom.Vehicle(van, 0, 0, capacity=[PARCELS_A_VAN], time_window=shift))
    for stop in stops[1:].itertuples():
        window = vroom.TimeWindow(stop.opens, stop.closes)
        problem.add_job(
            vroom.Job(
                stop.Index,
                stop.Index,
                default_service=stop.service,
                delivery=[1],
                time_windows=[window],
            )
        )
    steps = problem.solve(exploration_level=2, nb_threads=1).routes
    jobs = steps[steps["type"] == "job"]
    return [van["location_index"].tolist() for _, van in jobs.groupby("vehicle_id")]


def drive(
    network: fsp.Network, places: fsp.Places, stops: pd.DataFrame, tours: list[list[int]]
) -> Outcome:
    """Each leg leaves when the service before it ends. A van that is early waits."""
    metres, delays = 0.0, []
    for tour in tours:
        time, here = float(START), 0
        for there in tour:
            leg, stop = fsp.route(network, places[here], places[there], time), stops.loc[there]
            delays.append(max(leg.arrival - stop["closes"], 0))
            time, here = max(leg.arrival, stop["opens"]) + stop["service"], there
            metres += leg.length
        metres += fsp.route(network, places[here], places[0], time).length
    late = np.count_nonzero(delays)
    return Outcome(len(tours), metres / 1000, len(delays), late, max(delays) / 60)


if __name__ == "__main__":
    city = fsp.examples.city(30)  # or fsp.read("city.osm.pbf", speeds="traffic.csv")
    stops = generated_stops(61)
    places = city.locate(stops["lon"], stops["lat"], max_distance=500)
    free = fsp.skim(city, places, places, depart=NIGHT)
    plans = {
        "free flow": plan(stops, free.durations, free.lengths),
        "fsp's times": plan(stops, *in_traffic(city, places, stops)),
    }
    for name, tours in plans.items():
        done = drive(city, places, stops, tours)
        print(
            f"Planned on {name}: {done.vans} vans, {done.kilometres:.0f} km, {done.late} of "
            f"{done.served} stops late"
            + f", by up to {done.worst_minutes:.0f} min"
            * bool(done.late)
        )
        if left_out := len(stops) - 1 - done.served:
            print(f"  {left_out} more fit in no tour")
