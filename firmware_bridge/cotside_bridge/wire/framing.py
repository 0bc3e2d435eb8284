"""Frames: a body and its CRC-32, COBS-encoded between two zero bytes."""

import zlib

from cobs import cobs

MAX_BODY_BYTES = 4096
_CRC_BYTES = 4
MAX_ENCODED_BYTES = MAX_BODY_BYTES + _CRC_BYTES + (MAX_BODY_BYTES + _CRC_BYTES) // 254 + 1


def encode_frame(body: bytes) -> bytes:
    checked = body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
    return b"\0" + bytes(cobs.encode(checked)) + b"\0"


class FrameReader:
    """Cuts a byte stream into checked bodies, and never holds more than one frame's bytes."""

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, data: bytes) -> list[bytes | None]:
        """A body for each frame that these bytes complete, or None for a damaged one."""
        *pieces, rest = (self.unfinished + data).split(b"\0")
        # One byte too many is enough to condemn the frame when it ends.
        self.unfinished = rest[: MAX_ENCODED_BYTES + 1]
        return [_checked_body(piece) for piece in pieces if piece]


def _checked_body(piece: bytes) -> bytes | None:
    if len(piece) > MAX_ENCODED_BYTES:
        return None
    try:
        checked: bytes = cobs.decode(piece)
    except cobs.DecodeError:
        return None
    body, crc = checked[:-_CRC_BYTES], checked[-_CRC_BYTES:]
    return body if body and zlib.crc32(body) == int.from_bytes(crc, "little") else None
