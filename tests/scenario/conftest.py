import pytest

from railsim import load_scenario

STATIONS = "station,position_km\nAlder,0\nBirch,4\nCedar,10\n"
LINE = '[line]\nstations = "stations.csv"\nspeed_limit = "90 km/h"\n'


@pytest.fixture
def load(tmp_path):
    """Load a three-station scenario with more TOML after its [line] keys, and other tables."""

    def load(toml="", *overrides, head="", **tables):
        (tmp_path / "scenario.toml").write_text(f"{head}\n{LINE}{toml}", encoding="utf-8")
        for name, text in ({"stations": STATIONS} | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path, overrides=overrides)

    return load
