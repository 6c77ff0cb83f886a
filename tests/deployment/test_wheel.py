"""What `pip install` puts into a user's environment."""

import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_the_whole_service_under_names_of_its_own(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        files = set(archive.namelist())
    names = {file.partition("/")[0] for file in files if ".dist-info/" not in file}
    assert names == {"simwright", "simwright_app", "simwright_worker"}
    assert files >= {
        "simwright/store/migrations/env.py",
        "simwright/store/migrations/versions/0001_first_schema.py",
        "simwright/starter/study.yaml",
        "simwright_app/dashboard/index.html",
        "simwright_app/dashboard/vendor/d3/d3.min.js",
    }
