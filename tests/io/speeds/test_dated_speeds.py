"""Dated readings: folding them into a day, a week, a timeline or scenarios."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from samples import LINKS, SPEEDS, noted, write

import fsp

DAYS = "link,time,speed_kmh\n" + "".join(
    f"10,2024-08-{day:02} {clock},{day + extra}\n"
    for day in (9, 10, 12)  # a Friday, a Saturday and a Monday
    for clock, extra in (("07:00", 0), ("07:05", 0.5))
)


def test_dated_readings_as_a_week_a_timeline_or_chosen_days(attach):
    times = ["Fri 07:00", "Sat 07:05", "Mon 07:09", "Mon 07:10", "Tue 07:00"]
    assert attach(DAYS, fold="week").speed(10, times).tolist() == [9, 10.5, 12.5, 50, 50]
    times = ["2024-08-09T06:59", "07:00", "2024-08-12T07:05", "2024-08-16T07:00"]
    assert attach(DAYS, fold="timeline").speed(10, times).tolist() == [50, 9, 12.5, 50]
    assert attach(DAYS, days="weekends").speed(10, "07:00") == 10
    assert attach(DAYS, days=["2024-08-09", "Tue"]).speed(10, "07:00") == 9
    assert attach(DAYS, days="Mon", interval=900).speed(10, "07:14") == pytest.approx(
        2 / (1 / 12 + 1 / 12.5)
    )
    with pytest.raises(fsp.InputError, match="no readings on the chosen days"):
        attach(DAYS, days="Wed")


def test_a_wide_table_may_have_a_row_for_each_day(attach):
    network = attach("link,weekday,07:00,07:15\n10,Mon,1,2\n10,Sunday,3,4\n")
    assert network.speed(10, ["Mon 07:15", "Sun 07:00", "Tue 07:00"]).tolist() == [2, 3, 50]


def test_scenarios_are_one_a_date_or_one_a_file(tmp_path):
    network = fsp.read(write(tmp_path, "links.csv", LINKS))
    days, _ = noted(fsp.read_scenarios, write(tmp_path, "days.csv", DAYS), network)
    assert days.labels == tuple(dt.date(2024, 8, day) for day in (9, 10, 12))
    assert [network.with_speeds(day).speed(10, "07:05") for day in days] == [9.5, 10.5, 12.5]
    write(tmp_path, "cases/README.txt", "Dry and wet days")
    write(tmp_path, "cases/dry.csv", SPEEDS)
    write(tmp_path, "cases/wet.csv", SPEEDS.replace("20.5", "7"))
    for source in (tmp_path / "cases", str(tmp_path / "cases" / "*.csv")):
        cases = fsp.read_scenarios(source, network)
        assert [network.with_speeds(case).speed(10, "07:00") for case in cases] == [20.5, 7]
    with pytest.raises(fsp.InputError, match="have no dates"):
        fsp.read_scenarios(tmp_path / "cases" / "dry.csv", network)


def test_readings_at_uneven_times_are_grouped(attach):
    times = ("07:00:07", "07:04:58", "07:10:03", "07:15:01")
    rows = [
        f"10,2024-08-12 {time},{speed}" for time, speed in zip(times, (10, 40, 7, 8), strict=True)
    ]
    network = attach("\n".join(["link,time,speed", *rows]))
    assert network.speed(10, ["07:01", "07:11", "07:16"]).tolist() == [16, 7, 8]
    assert "intervals of 300 s" in attach.said


def test_readings_in_utc_move_to_the_networks_wall_clock(attach):
    text = "link,time,speed_kmh\n10,2024-01-15T06:00Z,10\n10,2024-07-15T05:00Z,40\n"
    assert attach(text, timezone="Europe/Paris").speed(10, "07:00") == 16
    bare = attach(text.replace("Z", ""), timezone="Europe/Paris", data_timezone="UTC")
    assert bare.speed(10, "2025-06-01T05:30+00:00") == 16
    assert attach(text).speed(10, "06:00") == 10
    assert "set timezone=" in attach.said


def test_a_timeline_keeps_both_passes_of_the_hour_that_repeats(attach):
    text = "link,time,speed\n10,2025-11-02T01:00-04:00,11\n10,2025-11-02T01:00-05:00,22\n"
    network = attach(text, fold="timeline", timezone="America/New_York")
    times = ["2025-11-02T01:30-04:00", "2025-11-02T01:30-05:00", "2025-11-02T02:30"]
    assert network.speed(10, times).tolist() == [11, 22, 50]


def test_speeds_come_in_the_units_and_from_the_epoch_of_a_network_built_from_arrays():
    base = fsp.Speeds([[30, 60]], [0, 10])
    units = fsp.Units("mi", "mph", "min")
    network = fsp.Network(["a"], ["b"], [1], base, units=units, epoch="2024-08-14T05:00")
    for time, fold in (("07:00", "day"), ("Wed 07:00", "week"), ("2024-08-14 07:00", "timeline")):
        table = {"from": ["a"], "to": ["b"], "time": [time], "speed_kmh": [16.09344]}
        speeds = fsp.read_speeds(table, network, interval="0:15", fold=fold)
        assert network.with_speeds(speeds).speed(0, [119, 120, 135]) == pytest.approx([60, 10, 60])


@pytest.mark.parametrize("seed", range(5))
def test_folding_agrees_with_a_pandas_group_by(attach, seed):
    random = np.random.default_rng(seed)
    times = pd.Timestamp("2024-03-25", tz="UTC") + pd.to_timedelta(
        random.integers(0, 14 * 96, 3000) * 15, "min"
    )
    frame = pd.DataFrame({"link": random.integers(10, 13, 3000), "time": times})
    frame["speed_kmh"] = random.uniform(5, 100, 3000)
    network = attach(frame, timezone="Europe/Berlin", fold="week")
    local = frame["time"].dt.tz_convert("Europe/Berlin").dt.strftime("%a %H:%M")
    means = 1 / (1 / frame["speed_kmh"]).groupby([frame["link"], local]).mean()
    assert [network.speed(*key) for key in means.index] == pytest.approx(means.to_numpy())


def test_aarhus_days_agree_with_the_streams(data):
    network = fsp.read(data / "speeds/aarhus/trafficMetaData.csv")
    paths = sorted((data / "speeds/aarhus/streams").iterdir())[:6]
    days, said = noted(fsp.read_scenarios, paths, network)
    assert (len(network.nodes), len(network.links), len(days)) == (136, 449, 61)
    assert "6 of 449 links got speeds" in said
    stream = pd.read_csv(paths[3], parse_dates=["TIMESTAMP"]).query("avgSpeed > 0")
    for row in (
        stream.drop_duplicates("TIMESTAMP", keep=False).sample(20, random_state=0).itertuples()
    ):
        day = network.with_speeds(days[days.labels.index(row.TIMESTAMP.date())])
        assert day.speed(row.REPORT_ID, row.TIMESTAMP.time()) == row.avgSpeed
