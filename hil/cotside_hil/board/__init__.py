"""An emulated board that plays a recording in the wire protocol."""

from cotside_hil.board.emulated import EmulatedBoard

__all__ = ["EmulatedBoard"]
