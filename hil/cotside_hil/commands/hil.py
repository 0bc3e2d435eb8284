def hil() -> None:
    """Being written."""
