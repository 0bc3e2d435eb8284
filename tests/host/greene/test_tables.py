import numpy as np

from cotside_host.greene.tables import Measured, stack


def test_a_thinned_record_keeps_each_window_with_its_own_label():
    marks = (np.arange(6000) // 130 % 2)[None].astype(float)
    marks[:, :3000] = np.nan
    clock = np.broadcast_to(np.arange(6000.0)[:, None, None], (6000, 1, 7))
    whole = Measured(baby="1", marks=marks, derivations=np.array(["C3-P3"]), values=clock)
    thinned = whole.thinned(600)
    windows = stack([thinned]).labelled()
    assert len(thinned.values) == 600
    assert len(windows) > 200
    for last_s, label in zip(windows.features[:, 0].astype(int), windows.label, strict=True):
        assert (marks[0, last_s - 7 : last_s + 1] == label).all()
