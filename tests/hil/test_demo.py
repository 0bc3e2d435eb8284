import edfio

from tests.edge.monitor.helper import probabilities


def test_the_demo_records_a_baby_that_is_marked_as_simulated(cotside, tmp_path):
    result = cotside("demo", "--duration", 2, "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert "[simulated]" in result.stdout
    recording = edfio.read_bdf(max(tmp_path.glob("*.bdf")))
    assert "simulated" in recording.local_recording_identification
    assert recording.get_signal("C4").data.std() > 1
    assert len(probabilities(tmp_path)) == 2
