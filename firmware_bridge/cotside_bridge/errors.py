"""Errors that are the user's to fix. The command prints their text alone and exits with 2."""


class CotsideError(Exception):
    """Bad input. The message names the file or port, the cause and the remedy."""


class LinkError(CotsideError):
    """A board cannot be reached, or does not behave as one."""


class NoBoardError(LinkError):
    """The board is not there or does not answer, which may change."""


class BoardSettingError(LinkError):
    """A board is there, but will not run as it is asked to. Waiting for it does not help."""
