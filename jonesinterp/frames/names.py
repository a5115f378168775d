"""Parse and build the names of the frames that an output can have.

A frame is a common phase times a polarisation part, and each of the two can be the input's or
continuous. A *mixture* takes one from each. 'station:NAME' and 'phase:NAME' refer to a station.
"""

from jonesinterp.parameters.representation import Reference

CONTINUOUS_PHASE = "continuous-phase"  # with the input's polarisation part
CONTINUOUS_POLARISATION = "continuous-polarisation"  # with the input's common phase
PLAIN_FRAMES = "auto", "input", "continuous", CONTINUOUS_PHASE, CONTINUOUS_POLARISATION


def station_in(frame: str) -> str | None:
    """Return the NAME of 'station:NAME' or 'phase:NAME', and None for any other frame."""
    prefix, _, name = frame.partition(":")
    return name if name and prefix in ("station", "phase") else None


def is_phase_reference(frame: str) -> bool:
    """Tell whether a frame is 'phase:NAME', which takes only the common phase from its station."""
    return frame.startswith("phase:")


def mixture_in(frame: str) -> str | None:
    """Return the mixture that a frame is or builds on, or None if it is not mixed.

    'phase:NAME' builds on 'continuous-phase', since it keeps the input's polarisation part.
    """
    if is_phase_reference(frame):
        return CONTINUOUS_PHASE
    return frame if frame in (CONTINUOUS_PHASE, CONTINUOUS_POLARISATION) else None


def frame_keeping(*, polarisation: bool, phase: bool) -> str:
    """Name the frame that keeps the input's polarisation part, its common phase, both or neither.

    What it does not keep is continuous.
    """
    if polarisation:
        return "input" if phase else CONTINUOUS_PHASE
    return CONTINUOUS_POLARISATION if phase else "continuous"


def check_frame(frame: str) -> None:
    """Raise a ValueError if this is no frame's name. Whether its station exists is not checked."""
    if frame not in PLAIN_FRAMES and not station_in(frame):
        known = ", ".join(PLAIN_FRAMES)
        raise ValueError(f"'{frame}' is not one of {known}, station:NAME or phase:NAME")


def reference_of(frame: str) -> Reference:
    """Return the station that a frame puts at zero phase, if any, and whether only its phase."""
    return Reference(station_in(frame), is_phase_reference(frame))
