"""Localize a simulated visual evoked potential, from MNE's epochs and from their average.

With your own data, start at `localize`.

Output::

    flash-epo.fif: occipital, from 60 trials
    flash-ave.fif: occipital, from 60 trials
"""

import mne
import numpy as np

from cotside import build_head, localize

head = build_head(shape="sphere", sigma_skull=0.06, sources=500)
gain = head.fixed_lead_field
field = gain[:, gain[head.electrode_names.index("O2")].argmax()]

# A newborn's response to a flash peaks at about 0.2 s. Each trial has noise as large as it is.
times_s = np.arange(-50, 200) / 250
wave_uv = 15 * np.exp(-(((times_s - 0.2) / 0.08) ** 2)) * np.cos(2 * np.pi * 4 * (times_s - 0.2))
noise_uv = np.random.default_rng(0).normal(0, 15, (60, len(field), len(times_s)))
trials_uv = np.outer(field / field.max(), wave_uv) + noise_uv

mne.set_log_level("error")
info = mne.create_info(list(head.electrode_names), 250, "eeg")
epochs = mne.EpochsArray(trials_uv * 1e-6, info, tmin=times_s[0])
epochs.save("flash-epo.fif", overwrite=True)
epochs.average().save("flash-ave.fif", overwrite=True)

for name in ("flash-epo.fif", "flash-ave.fif"):
    found = localize(name, sources=1)
    source = found.sources[0]
    print(f"{name}: {source.region}, from {found.epoch_count} trials")
