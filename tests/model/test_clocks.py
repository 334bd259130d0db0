import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import pytz
from hypothesis import given
from hypothesis import strategies as st

import fsp

NEW_YORK, LOS_ANGELES = ZoneInfo("America/New_York"), ZoneInfo("America/Los_Angeles")
DAY, WEEK = 86_400, 7 * 86_400


def hour_long(epoch=None, period=None, units=None):
    """One link that takes an hour."""
    if units:
        return fsp.Network(
            [0], [1], [60], fsp.Speeds([[60]], [0], period=period), units=units, epoch=epoch
        )
    return fsp.Network([0], [1], [3600], fsp.Speeds([[1]], [0], period=period), epoch=epoch)


@pytest.mark.parametrize("period", [None, DAY, WEEK])
@pytest.mark.parametrize(
    ("depart", "arrival"),
    [
        ("2025-11-02T01:30:00-04:00", "2025-11-02T01:30:00-05:00"),
        ("2025-11-02T01:30:00-05:00", "2025-11-02T02:30:00-05:00"),
        ("2025-03-09T01:30:00-05:00", "2025-03-09T03:30:00-04:00"),
        ("2025-07-01T23:30:00-04:00", "2025-07-02T00:30:00-04:00"),
    ],
)
def test_an_hour_is_an_hour_across_a_change_of_the_clocks(period, depart, arrival):
    network = hour_long(dt.datetime(2025, 1, 6, tzinfo=NEW_YORK), period)
    in_utc = dt.datetime.fromisoformat(depart).astimezone(dt.UTC)
    in_zone = pd.Timestamp(depart).tz_convert(NEW_YORK)
    for query in (*({"depart": t} for t in (depart, in_utc, in_zone)), {"arrive_by": arrival}):
        route = fsp.route(network, 0, 1, **query)
        assert route.duration == 3600
        assert (route.depart_datetime.isoformat(), route.arrival_datetime.isoformat()) == (
            depart,
            arrival,
        )
        assert type(route.arrival_datetime) is dt.datetime


@pytest.mark.parametrize("epoch", [(2018, 1, 1), (2018, 9, 24)])
def test_an_offset_and_the_same_local_time_fall_in_one_interval(epoch):
    speeds = fsp.Speeds([np.arange(168) + 1], np.arange(168) * 3600, period=WEEK)
    network = fsp.Network([0], [1], [1], speeds, epoch=dt.datetime(*epoch, tzinfo=LOS_ANGELES))
    times = ["2018-09-27T10:23-07:00", "2018-09-27T10:23", "2018-09-27T17:23Z", "Thu 10:23"]
    assert network.speed(0, times).tolist() == [3 * 24 + 10 + 1] * 4


def test_a_timeline_refuses_local_times_that_are_skipped_or_repeated():
    network = hour_long(dt.datetime(2025, 1, 1, tzinfo=NEW_YORK))
    with pytest.raises(fsp.InputError, match="clocks in America/New_York skip"):
        network.time("2025-03-09T02:30")
    with pytest.raises(fsp.InputError, match=r"twice.*01:30:00-04:00 or .*01:30:00-05:00"):
        network.time("2025-11-02T01:30")
    second = dt.datetime(2025, 11, 2, 1, 30, fold=1)
    assert network.time(second) == network.time("2025-11-02T01:30-05:00")


def test_a_clock_string_is_the_wall_time_on_the_epochs_day():
    assert hour_long(dt.datetime(2025, 3, 9, tzinfo=NEW_YORK)).time("08:00") == 7 * 3600
    assert hour_long(dt.datetime(2025, 3, 9, tzinfo=NEW_YORK), DAY).time("08:00") == 8 * 3600
    assert hour_long("2025-03-05T06:00").time("Thu 08:00") == 26 * 3600


@pytest.mark.parametrize(
    ("time", "minutes"),
    [
        ("08:15", 495),
        (" 8:15:30 ", 495.5),
        ("25:10:00", 1510),
        ("Tue 08:15", 1935),
        ("sunday, 12:00 AM", 8640),
        ("12:30 p.m.", 750),
        (dt.time(8, 15), 495),
        (dt.timedelta(hours=1), 60),
        (np.timedelta64(90, "s"), 1.5),
        (np.datetime64("2025-03-04T08:15:00.000000000"), 1935),
        (pd.Timestamp("2025-03-04 08:15"), 1935),
        ("2025-03-04 08:15+09:00", 1935),
        ("2025-03-04t08:15z", 1935),
        (dt.date(2025, 3, 4), 1440),
    ],
)
def test_spellings_of_a_time_in_a_week(time, minutes):
    assert hour_long(period=7 * 1440, units=fsp.Units("km", "km/h", "min")).time(time) == minutes


@pytest.mark.parametrize(
    "time",
    ["8", "08:60", "13:00 pm", "Moon 08:00", "2025-02-30T08:00", None, True, pd.NaT,
     np.datetime64("NaT"), np.timedelta64("NaT"), np.timedelta64(1, "M"), "0001-01-01T00:00+14:00"],
)  # fmt: skip
def test_what_is_no_time_is_refused(time):
    with pytest.raises(fsp.InputError):
        hour_long(dt.datetime(2025, 1, 1, tzinfo=NEW_YORK)).time(time)


def test_dates_need_a_calendar():
    with pytest.raises(fsp.InputError, match="set `epoch`"):
        hour_long().time("2025-03-04T08:15")
    with pytest.raises(fsp.InputError, match="epoch has no time zone"):
        hour_long("2025-03-04").time("2025-03-04T08:15Z")
    assert fsp.route(hour_long(), 0, 1, depart="08:00").arrival_datetime is None
    arrival = fsp.route(
        hour_long(period=DAY), 0, 1, depart="2025-03-04T23:30+09:00"
    ).arrival_datetime
    assert arrival.isoformat() == "2025-03-05T00:30:00+09:00"


@pytest.mark.parametrize("zone", [NEW_YORK, pytz.timezone("America/New_York")])
def test_an_epoch_from_pandas_follows_its_zones_rules(zone):
    epoch = pd.Timestamp("2025-01-06", tz=zone)
    assert hour_long(epoch).time("2025-07-06T00:00") == 181 * DAY - 3600
    network = hour_long(epoch, DAY)
    assert network.time("2025-07-01T12:00Z") % DAY == 8 * 3600


@given(
    st.sampled_from(
        ["Europe/London", "Australia/Lord_Howe", "America/Sao_Paulo", "Asia/Kathmandu"]
    ),
    st.integers(1_400_000_000, 1_800_000_000),
    st.integers(1_400_000_000, 1_800_000_000),
)
def test_a_timeline_counts_the_seconds_that_pass(zone, start, then):
    epoch, moment = (dt.datetime.fromtimestamp(time, ZoneInfo(zone)) for time in (start, then))
    route = fsp.route(hour_long(epoch), 0, 1, depart=moment)
    assert (route.depart, route.arrival_datetime.timestamp()) == (then - start, then + 3600)
