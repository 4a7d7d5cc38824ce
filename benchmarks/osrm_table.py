"""python -m benchmarks.osrm_table STREETS PLACES FOLDER: OSRM's table among the places, from the bare map on."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import osrm

streets, places, folder = map(Path, sys.argv[1:])
copy, profile = shutil.copy(streets, folder / "streets.osm.pbf"), Path(osrm.__file__).parent / "share/profiles/car.lua"
for step in (["extract", copy, "-p", profile], ["contract", folder / "streets.osrm"]):
    subprocess.run([sys.executable, "-m", "osrm", *step], check=True)
with places.open() as stream:
    points = [(float(line["lon"]), float(line["lat"])) for line in csv.DictReader(stream)]
router = osrm.OSRM(storage_config=str(folder / "streets.osrm"), algorithm="CH", use_shared_memory=False)
answer = router.Table(osrm.TableParameters(coordinates=points, annotations=["duration", "distance"]))
if len(answer["durations"]) != len(points):
    raise AssertionError("OSRM gave no table")
