"""What a new user does first, with nothing installed but fsp: read, route, and call it from C."""

import platform
import shlex
import subprocess
import sys
from pathlib import Path

import fsp
from fsp._embedding import config_text

assert Path(fsp.__file__).is_relative_to(sys.prefix)
Path("links.csv").write_text("from,to,length,speed\na,b,1000,36\nb,c,1000,72\na,c,3000,36\n")
network = fsp.read("links.csv", length_unit="m", speed_unit="km/h")
closed = network.update(0, speed=0, start="08:00", end="09:00")
assert fsp.matrix(closed, ["a"], ["c"], ["07:00", "08:00"]).ravel().tolist() == [150, 300]
fsp.prepare(closed).save("roads.fsp")

source = Path(__file__).parents[1] / "examples" / "c" / "commute.c"
flags = shlex.split(config_text(True, True, False, False))
subprocess.run(["cc", source, *flags, "-pthread", "-o", "commute"], check=True)
day = subprocess.check_output(["./commute", "roads.fsp", "a", "c"], env={}, text=True)
assert day.splitlines()[7:9] == ["07:00 150.000000 s, 2 links", "08:00 300.000000 s, 1 links"]
print(f"The main job passes on Python {platform.python_version()}.")
