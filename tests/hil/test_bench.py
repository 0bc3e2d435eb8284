import json
from dataclasses import replace

from cotside_edge.config import BoxConfig, load_config
from cotside_hil.bench import table
from cotside_hil.bench.live import settings_that_cost
from cotside_hil.bench.workload import Workload


def test_bench_measures_the_stages_that_a_config_has_on(cotside, tmp_path):
    config = tmp_path / "box.toml"
    config.write_text(
        'electrodes = ["C3", "C4", "P3", "P4", "ECG", "unused"]\nboard.rate_hz = 250\n'
        "stages.connectivity = false\nbudgets.detection_ms = 0.01\npage.port = 0\n"
    )
    done = cotside("bench", "--config", config, "--seconds", 120, "--live", 2, "--json")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    stages = result["stages"]
    assert (result["channels"], result["rate_hz"], result["faults"]) == (6, 250, {})
    assert "connectivity" not in stages
    assert stages["link"]["runs"] == stages["detection"]["runs"] == 120
    assert stages["detection"]["overruns"] > 100
    assert stages["localization"]["runs"] == result["events"] > 0
    assert result["headroom"] > 0
    assert set(result["live"]["processes"]) == {"monitor", "analysis", "page"}
    assert all(name in table(result) for name in (*stages, "headroom", "together"))


def test_a_single_bipolar_channel_can_be_measured():
    assert next(Workload(["C3-P3"], 250, 1).blocks()).samples_uv.shape == (1, 250)


def test_the_live_box_has_the_configs_stages_but_cannot_page_the_ward(tmp_path):
    given, copy = tmp_path / "box.toml", tmp_path / "elsewhere.toml"
    given.write_text(
        'montage = ["C3-C4"]\nmains_hz = 60\ndetection.model = "modèle"\nstages.trends = false\n'
        'connectivity.band_hz = [2, 8]\nalarms.webhook = "http://127.0.0.1/ward"\n'
        "alarms.gpio_pin = 16\nboard.rate_hz = 125\npage.port = 8443\n",
        "utf-8",
    )
    config, plain = load_config(given), BoxConfig()
    copy.write_text(settings_that_cost(config), "utf-8")
    assert load_config(copy, base=tmp_path / "other") == replace(
        config,
        alarms=plain.alarms,
        board=plain.board,
        page=replace(plain.page, port=0),
        origin=str(copy),
    )
