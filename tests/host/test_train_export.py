import json

from cotside_edge.detection import load_model


def test_a_trained_model_exports_and_loads_on_the_edge(cotside, helsinki, tmp_path):
    assert cotside("train", helsinki, "--out", tmp_path / "trained").returncode == 0
    assert cotside("export", tmp_path / "trained", "--out", tmp_path / "bundle").returncode == 0
    assert load_model(tmp_path / "bundle").kind == "greene"
    manifest = json.loads((tmp_path / "bundle" / "manifest.json").read_text())
    assert manifest["models"]["greene"]["training_data"]["babies"] > 30
