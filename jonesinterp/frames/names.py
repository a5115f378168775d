"""The names of the frames that an output can have."""


def check_frame(frame: str) -> None:
    """Refuse a frame that no file could have."""
    named = frame.startswith("station:") and frame != "station:"
    if not named and frame not in ("auto", "input", "continuous"):
        raise ValueError(f"'{frame}' is not one of auto, input, continuous or station:NAME")
