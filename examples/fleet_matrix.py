"""A fleet's time-dependent matrix, from a data frame of stops to a Parquet file.

python examples/fleet_matrix.py fleet.parquet
"""

import sys

import numpy as np
import pandas as pd

import fsp


def travel_times(network: fsp.Network, stops: pd.DataFrame, departs: pd.Index) -> pd.DataFrame:
    """A row for each departure and pair of stops. `stops` has a name, a lon and a lat."""
    nodes = network.nearest(stops["lon"], stops["lat"], max_distance=500)
    # One call for all departures, since eight of them share each search.
    durations = fsp.matrix(network, nodes, nodes, depart=departs)
    index = pd.MultiIndex.from_product(
        [departs, stops["name"], stops["name"]], names=["depart", "origin", "destination"]
    )
    return pd.DataFrame({"seconds": durations.ravel()}, index).reset_index()


def generated_stops(count: int) -> pd.DataFrame:
    lon, lat = np.random.default_rng(0).uniform(-0.05, 0.05, (2, count))
    names = ["depot", *(f"stop {number}" for number in range(1, count))]
    return pd.DataFrame({"name": names, "lon": lon, "lat": lat})


if __name__ == "__main__":
    city = fsp.examples.city(30)  # or fsp.read("city.osm.pbf", speeds="traffic.csv")
    shift = pd.date_range("2025-03-03 06:00", "2025-03-03 13:45", freq="15min")
    table = travel_times(city, generated_stops(50), shift)
    table.to_parquet(sys.argv[1] if len(sys.argv) > 1 else "fleet.parquet")
    from_depot = table[table["origin"] == "depot"].groupby("depart")["seconds"].mean() / 60
    print(f"Wrote {len(table):,} rows. The mean minutes from the depot, by departure:")
    print(from_depot[::4].round(1).to_string(header=False))
