"""Live updates. The random networks of the other tests have them too."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import close_to, costs, models, network_of, one_link

import fsp


def arrival(network, depart):
    return fsp.route(network, 0, 1, depart=depart).arrival


def test_a_closure_holds_once_and_leaves_the_old_network_answering():
    old = one_link(100, [0], [10], period=200)
    new = old.update([0], speed=0, start=5, end=100)
    assert [arrival(new, depart) for depart in (-200, -5, 0, 100, 200)] == [-190, 5, 105, 110, 210]
    assert fsp.route(new, 0, 1, arrive_by=105).depart == 0
    assert arrival(old, 0) == 10


def test_updates_stack_in_order():
    network = one_link(1, [0], [40])
    times = [5, 15, 25, 35]
    slowed = network.update(0, speed=10, start=10, end=30).update(0, factor=0.5, start=20)
    assert slowed.speed(0, times).tolist() == [40, 10, 5, 20]
    assert slowed.update(0, speed=7, end=22).speed(0, times).tolist() == [7, 7, 5, 20]


@given(models, st.integers(-20, 120))
def test_the_speed_at_any_time_is_that_of_the_stacked_updates(model, time):
    network = network_of(model)
    found = [network.speed(link, time) for link in range(len(model.links))]
    assert found == close_to([model.speed(link, time) for link in range(len(model.links))])


def test_a_factor_on_linear_speeds():
    network = one_link(50, [0, 10], [0, 20], interpolation="linear")
    assert arrival(network.update(0, factor=0.5, start=0, end=10), 0) == close_to(10)
    assert arrival(network.update(0, factor=0, start=5, end=10), 0) == close_to(11.25)


def test_each_link_may_have_its_own_value_and_a_repeated_link_counts_once():
    network = costs([(0, 1, 12), (1, 2, 12)])
    assert fsp.route(network.update([1, 0], speed=[2, 3]), 0, 2, depart=0).times == (0, 4, 10)
    assert arrival(network.update([0, 0], factor=0.5), 0) == 24


def test_with_speeds_drops_updates_unless_told_to_keep_them():
    closed = one_link(100, [0], [10]).update(0, speed=0, start=0, end=50)
    assert arrival(closed.with_speeds([20]), 0) == 5
    assert arrival(closed.with_speeds([20], keep_updates=True), 0) == 55


def test_the_baseline_model_honours_updates():
    slowed = one_link(100, [0], [10]).update(0, factor=0.1, start=0, end=1)
    assert fsp.travel_time_model.tree(slowed, 0, depart=0)[1] == 100


def test_closing_a_link_of_no_length_warns_that_it_cannot_work():
    with pytest.warns(fsp.DataWarning, match="1 link of length 0") as caught:
        costs([(0, 1, 0)]).update(0, speed=0)
    assert caught[0].filename == __file__


@given(models, st.integers(-20, 120))
def test_expiry_changes_nothing_from_its_time_on(model, time):
    expired = network_of(model).expire(time)
    for depart in (time, time + 6.5):
        assert fsp.tree(expired, 0, depart).times.tolist() == close_to(model.arrivals(0, depart))
