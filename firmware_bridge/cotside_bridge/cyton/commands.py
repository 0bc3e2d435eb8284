"""What to send to a freshly reset Cyton so that it has the settings asked for."""

from cotside_bridge.errors import LinkError
from cotside_bridge.settings import GAINS, LinkSettings

DEFAULT_GAIN = 24
# Of an x command: powered, gain 24, the electrode, in the bias average, SRB2 and not SRB1.
_DEFAULT_VALUES = "060110"
_CHANNEL_LETTERS = "12345678QWERTYUI"
_SIGNAL_LETTERS = {"test": "-", "shorted": "0"}


def check_settings(settings: LinkSettings) -> None:
    """Raise `LinkError` for settings that no Cyton can have.

    Parameters
    ----------
    settings
        What to ask of the board.
    """
    if (settings.channels or 0) > len(_CHANNEL_LETTERS):
        raise LinkError(f"channels is {settings.channels}, but a Cyton has 8, or 16 with a Daisy.")
    rates_hz = (125, 250) if settings.channels is None else (125 if settings.channels > 8 else 250,)
    if settings.rate_hz not in (None, *rates_hz):
        raise LinkError(
            f"rate_hz is {settings.rate_hz}, but a Cyton's radio carries 8 channels at 250 Hz or "
            "16 at 125 Hz. Leave rate_hz out."
        )
    if settings.lead_off:
        raise LinkError("a Cyton does not report which leads are off. Leave lead_off out.")


def wants_daisy(settings: LinkSettings) -> bool | None:
    """Tell whether the settings need the Daisy module; None if that is left to the board.

    Parameters
    ----------
    settings
        What to ask of the board.
    """
    if settings.channels is not None:
        return settings.channels > 8
    return None if settings.rate_hz is None else settings.rate_hz == 125


def setup_commands(settings: LinkSettings, *, daisy: bool) -> list[bytes]:
    """List the commands that give a reset board these settings; none for its defaults.

    Parameters
    ----------
    settings
        What to ask of the board.
    daisy
        Whether the Daisy module is in use.
    """
    gain, reference = settings.gain or DEFAULT_GAIN, settings.reference or "srb2"
    srb2, srb1 = reference == "srb2", reference == "srb1"
    # The board's current is fixed at 6 nA and 31.25 Hz. With SRB2, electrodes are on N.
    sides = {"srb1": "10", "srb2": "01", "differential": "11"}[reference]
    commands, currents = [], []
    for number, letter in enumerate(_CHANNEL_LETTERS[: 16 if daisy else 8], start=1):
        is_read = number <= (settings.channels or number)
        is_used = is_read and number not in (settings.unused or ())
        # An open input in the bias average disturbs all the others.
        bias = is_used and settings.bias is not False
        values = f"{not is_read:d}{GAINS.index(gain)}0{bias:d}{srb2 and is_read:d}{srb1:d}"
        if values != _DEFAULT_VALUES:
            commands.append(f"x{letter}{values}X")
        if is_used and settings.signal == "impedance":
            currents.append(f"z{letter}{sides}Z")
    if settings.signal in _SIGNAL_LETTERS:
        commands.append(_SIGNAL_LETTERS[settings.signal])
    return [each.encode() for each in commands + currents]
