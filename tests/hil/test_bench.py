import json

from cotside_hil.bench import table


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
