import numpy as np

from cotside_edge.recordings import ArrayRecording
from cotside_host.greene.tables import Measured, measure, measure_some, stack
from tests.edge.synthetic import noise_uv


def test_the_pieces_of_a_long_record_have_the_features_and_labels_of_the_whole():
    recording = ArrayRecording(noise_uv(900, rate_hz=64, channel_count=2), ["C3", "P3"], 64)
    marks = (np.arange(900) // 130 % 2)[None].astype(float)
    marks[:, :180] = np.nan
    some = measure_some(recording, marks, 360)
    seconds = np.r_[180:360, 540:720]
    np.testing.assert_allclose(some["values"], measure(recording)["values"][seconds], atol=1e-4)
    windows = stack([Measured(baby="1", **some)]).labelled()
    assert len(windows) > 120
    for last_s, label in zip(seconds[windows.end_s - 1], windows.label, strict=True):
        assert (marks[0, last_s - 7 : last_s + 1] == label).all()
