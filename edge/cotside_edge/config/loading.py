"""Reads `box.toml`, and checks what no single key can show."""

import json
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cotside_edge.config.fields import FieldError, fill
from cotside_edge.config.schema import UNUSED, BoxConfig
from cotside_edge.core.signals import ChannelKind
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.labels import BANK, LABEL_WIDTH, fits_header
from cotside_edge.electrodes.montages import build_montage
from cotside_edge.electrodes.positions import canonical_electrode
from cotside_edge.errors import CotsideError
from cotside_edge.text import read_text

_LARGEST_BYTES = 1 << 20
# Fewer names than this of the form C44 are slips of the hand, not a cap's numbered inputs.
_LEAST_IN_A_BANK = 8


class ConfigError(CotsideError):
    """`box.toml` cannot be read, or does not fit the source."""


def example_text() -> str:
    """Give a commented ``box.toml`` that shows every key."""
    return Path(__file__).with_name("box.toml").read_text("utf-8")


def load_config(path: Path | None, *, base: Path | None = None) -> BoxConfig:
    """Read and check a ``box.toml``.

    Parameters
    ----------
    path
        The file. None gives the defaults.
    base
        The folder from which its relative paths start; by default its own.

    Raises
    ------
    ConfigError
        If it is not TOML, or a key is unknown or wrong. The message names the key.
    """
    if path is None:
        return BoxConfig()
    if path.stat().st_size > _LARGEST_BYTES:
        raise ConfigError(f"{path} is far too large for a box.toml. Check the path.")
    document = _parse(path)
    try:
        config = fill(BoxConfig, document, base or path.absolute().parent)
        _check_electrodes(config)
    except (FieldError, CotsideError) as error:
        raise ConfigError(f"{path}: {error}") from None
    return replace(config, origin=str(path))


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ")  # As pasted from a web page.
    try:
        document = tomllib.loads(text)
        is_ascii = json.dumps(document, default=str, ensure_ascii=False).isascii()
    except (ValueError, RecursionError) as error:
        raise ConfigError(
            f'{path} is not valid TOML: {error}. Text needs straight quotes, as in "C3", and '
            "single ones if it has a backslash."
        ) from None
    if not is_ascii:  # An unnamed code page may spoil a comment, but not a value.
        read_text(path, strict=True)
    return document


def electrode_labels(electrodes: Sequence[str]) -> list[str]:
    """Give the label to record for each input; an unused one is numbered.

    Parameters
    ----------
    electrodes
        The file's ``electrodes``.
    """
    names = [name.strip() for name in electrodes]
    return [
        f"Unused {number}" if name.lower() in (UNUSED, "", "-") else name
        for number, name in enumerate(names, start=1)
    ]


def _check_electrodes(config: BoxConfig) -> None:
    if not config.electrodes:
        return
    channels = describe_channels(electrode_labels(config.electrodes), 0.0)
    banked = [each for each in channels if each.name.startswith(BANK)]
    for number, channel in enumerate(channels, start=1):
        subject = f"electrode {number}, {channel.label!r},"
        if not fits_header(channel.label, LABEL_WIDTH) or "annotation" in channel.label.lower():
            raise FieldError(f"{subject} must be a name of at most {LABEL_WIDTH} ASCII characters.")
        if channel.kind is ChannelKind.EEG and channel.name.endswith(")"):
            raise FieldError(f"{subject} repeats an earlier one. Name each electrode once.")
        # A mistyped electrode would be recorded, but never watched.
        is_known = describe_channels([f"EEG {channel.label}"], 0.0)[0].kind is not ChannelKind.EEG
        is_spare = channel.label.lower().startswith((UNUSED, "aux"))
        is_stray = channel in banked and len(banked) < _LEAST_IN_A_BANK
        if (is_stray and not canonical_electrode(channel.label)) or (
            channel.kind is ChannelKind.OTHER and not (is_known or is_spare)
        ):
            raise FieldError(
                f'{subject} is not known. Give a 10-5 name such as "C3", "EEG {number}" for EEG '
                f'from another place, "ECG", "Resp", "Aux" for any other signal, or "{UNUSED}".'
            )
    build_montage(channels, config.montage)


def channel_labels(config: BoxConfig, channel_count: int, source: str) -> list[str]:
    """A label for each of the source's channels: its electrode, or else its number.

    Parameters
    ----------
    config
        The box's configuration.
    channel_count
        How many channels the source has.
    source
        What to call the source if that is not the number of electrodes.
    """
    if not config.electrodes:
        return [f"EEG {number}" for number in range(1, channel_count + 1)]
    if len(config.electrodes) != channel_count:
        raise ConfigError(
            f"{config.origin} lists {len(config.electrodes)} electrodes, but {source} has "
            f'{channel_count} channels. List one for each, in order, with "{UNUSED}" for an input '
            "that has none."
        )
    return electrode_labels(config.electrodes)
