"""The names of the frames that an output can have."""

from jonesinterp.parameters.representation import Reference

CONTINUOUS_PHASE = "continuous-phase"  # with the input's polarisation frame
CONTINUOUS_POLARISATION = "continuous-polarisation"  # with the input's common phase
PLAIN_FRAMES = "auto", "input", "continuous", CONTINUOUS_PHASE, CONTINUOUS_POLARISATION


def station_in(frame: str) -> str | None:
    """Return the NAME of 'station:NAME' or 'phase:NAME'."""
    prefix, _, name = frame.partition(":")
    return name if name and prefix in ("station", "phase") else None


def mixture_in(frame: str) -> str | None:
    """Return the mixture of the input's and the continuous frame that a frame is, or builds on."""
    if frame.startswith("phase:"):
        return CONTINUOUS_PHASE
    return frame if frame in (CONTINUOUS_PHASE, CONTINUOUS_POLARISATION) else None


def frame_keeping(*, polarisation: bool, phase: bool) -> str:
    """Name the frame that keeps these parts of the input's, and is continuous in the others."""
    if polarisation:
        return "input" if phase else CONTINUOUS_PHASE
    return CONTINUOUS_POLARISATION if phase else "continuous"


def check_frame(frame: str) -> None:
    """Refuse a frame that no file could have."""
    if frame not in PLAIN_FRAMES and not station_in(frame):
        known = ", ".join(PLAIN_FRAMES)
        raise ValueError(f"'{frame}' is not one of {known}, station:NAME or phase:NAME")


def reference_of(frame: str) -> Reference:
    return Reference(station_in(frame), frame.startswith("phase:"))
