"""The programs in examples/ run, and give the library's answers."""

import re
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

import fsp

EXAMPLES = Path(__file__).parents[2] / "examples"
CITY = fsp.prepare(fsp.examples.city(12))
TRIP = {"origin": 0, "destination": 143, "depart": "08:00"}


def run(name, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [name, *map(str, arguments)])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_paper_tables_mark_the_three_corrected_cells(capsys):
    run("paper_tables.py")
    printed = capsys.readouterr().out
    assert re.findall(r"(\d+) .* o-b-d +([\d /]+) \* printed (.*)", printed) == [
        ("35", "78 1/3", "80"),
        ("40", "80", "81 2/3"),
        ("45", "81 2/3", "83 1/3"),
    ]
    assert printed.count("*") == 3
    assert re.findall(r": +([\d /]+)$", printed, re.MULTILINE) == ["40", "38 1/3", "35"]
    assert printed.endswith("after path 2: lower bound 45, upper 40\n")


def test_the_fleet_is_late_on_free_flow_times_and_not_on_fsps(capsys):
    example = run("fleet_matrix.py")
    printed = re.findall(r"(\d+) of 60 stops late", capsys.readouterr().out)
    city, places, stops = example["city"], example["places"], example["stops"]
    counted = []
    for tours in example["plans"].values():
        assert sorted(stop for tour in tours for stop in tour) == list(range(1, 61))
        counted.append(0)
        for tour in tours:  # timed again by another query
            time = example["START"]
            for here, there in zip([0, *tour], tour, strict=False):
                time += fsp.matrix(city, places[[here]], places[[there]], time).item()
                counted[-1] += time > stops["closes"][there]
                time = max(time, stops["opens"][there]) + stops["service"][there]
    assert list(map(int, printed)) == counted
    assert counted[0] > counted[1] == 0


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    CITY.save(path := tmp_path_factory.mktemp("service") / "city.fsp")
    command = [sys.executable, EXAMPLES / "eta_service.py", path, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"running on (\S+)", line) for line in server.stderr)
            yield next(filter(None, found))[1]
        finally:
            server.kill()


@pytest.fixture
def service(address):
    with httpx.Client(base_url=address, trust_env=False, timeout=1200) as client:
        client.put("/closures", json={"closures": []}).raise_for_status()
        yield client


def test_the_service_binds_to_loopback(address):
    assert address.startswith("http://127.0.0.1:")


def test_the_service_answers_routes(service):
    route, answer = fsp.route(CITY, **TRIP), service.get("/route", params=TRIP).json()
    assert (answer["arrival"], tuple(answer["links"])) == (route.arrival, route.links)
    closures = [{"links": CITY.links[CITY.heads == 5].tolist()}]
    service.put("/closures", json={"closures": closures}).raise_for_status()
    assert service.get("/route", params=TRIP | {"destination": 5}).status_code == 404


def test_every_answer_during_swaps_is_that_of_its_version(service):
    closure = {"links": fsp.route(CITY, **TRIP).links[3:6], "start": "07:00", "end": "10:00"}
    arrivals = [fsp.route(one, **TRIP).arrival for one in (CITY, CITY.update(speed=0, **closure))]
    assert arrivals[0] < arrivals[1]
    first = service.get("/route", params=TRIP).json()["version"]

    def ask(number):
        if number % 10 == 5:
            return service.put("/closures", json={"closures": [closure] * (number % 20 == 5)})
        return service.get("/route", params=TRIP)

    answers = []
    with ThreadPoolExecutor(4) as pool:
        for start in range(0, 200, 10):  # one swap a batch, so that their order is known
            answers += [
                one.raise_for_status().json() for one in pool.map(ask, range(start, start + 10))
            ]
    routes = [answer for answer in answers if "arrival" in answer]
    assert len({answer["version"] for answer in routes}) >= 10
    assert all(one["arrival"] == arrivals[(one["version"] - first) % 2] for one in routes)


def test_the_service_refuses_bad_and_large_requests_and_goes_on(service):
    before = service.get("/route", params=TRIP).json()
    unknown = service.get("/route", params=TRIP | {"origin": "nowhere"})
    assert (unknown.status_code, "'nowhere'" in unknown.text) == (422, True)
    half_valid = {"closures": [{"links": before["links"]}, {"links": [-1]}]}
    assert service.put("/closures", json=half_valid).status_code == 422
    as_json = {"content-type": "application/json"}
    unknown = service.put("/closures", json={"closures": [{"links": before["links"], "speed": 9}]})
    assert (unknown.status_code, "speed" in unknown.json()["detail"]) == (422, True)
    not_a_number = '{"closures": [{"links": [0], "factor": NaN}]}'
    assert service.put("/closures", content=not_a_number, headers=as_json).status_code == 422
    assert service.put("/closures", json={"closures": [{"links": [0] * 1001}]}).status_code == 422
    assert service.put("/closures", content=b" " * 1_000_001).status_code == 413
    assert service.put("/closures", content=iter([b"{}"])).status_code == 411
    assert service.get("/route", params=TRIP).json() == before


@pytest.mark.filterwarnings("ignore::fsp.DataWarning")
@pytest.mark.parametrize("name", ["sioux-falls/SiouxFalls", "anaheim/Anaheim"])
def test_the_equilibrium_has_the_published_flows(data, capsys, name):
    run(
        "equilibrium.py",
        *(data / "tntp" / f"{name}_{part}.tntp" for part in ("net", "trips", "flow")),
    )
    assert float(re.search(r"by ([\d.]+)%", capsys.readouterr().out)[1]) < 2
