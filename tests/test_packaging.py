import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PLACES = {"bpmm_core": "bpmm_core", "views": "bpmm_views", "assets": "bpmm_views/assets"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, since building leaves files behind."""
    copy = tmp_path_factory.mktemp("source")
    for folder in PLACES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source):
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        ".",
        cwd=source,
    )
    return next(source.glob("*.whl"))


def test_the_wheel_has_every_file_and_nothing_else(source, wheel):
    expected = {
        f"{place}/{path.relative_to(source / folder).as_posix()}"
        for folder, place in PLACES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


@pytest.fixture(scope="module")
def read_only(wheel, tmp_path_factory):
    """The folder and environment of an install that, like its user's home, can hold no cache.

    A file stands where each cache would go, since permissions would not stop root.
    """
    folder = tmp_path_factory.mktemp("install")
    options = ("--no-deps", "--no-index", "--no-compile", "--target", folder)
    run(sys.executable, "-m", "pip", "install", *options, wheel)
    for package in folder.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (folder / "home").touch()
    (folder / "temporary").mkdir()
    places = {"PYTHONPATH": "", "HOME": "home", "XDG_CACHE_HOME": "home", "TMPDIR": "temporary"}
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return folder, inherited | {name: str(folder / place) for name, place in places.items()}


@pytest.mark.parametrize("command", ["bpmm", "bpmm-explorer"])
def test_the_commands_start_from_a_read_only_install_and_leave_nothing(read_only, command):
    folder, environment = read_only
    usage = run(folder / "bin" / command, "--help", cwd=folder, env=environment)
    assert usage.startswith(f"usage: {command} ")
    assert list((folder / "temporary").iterdir()) == []
