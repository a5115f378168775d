"""The figures that cases give. Less is better in all of them."""

import math
from enum import Enum


class Figure(Enum):
    """A figure's words in the table, and its floor.

    The ratio of two values that are nearly zero means nothing, so a value below the floor counts as
    the floor. The floors are choices. Where a scorer sets a limit on a figure, its floor is no
    higher than that.
    """

    # Squared errors over the truth's power. No case comes near these floors.
    ERROR = "the error", 1e-8
    FILLED_ERROR = "the error of predicted cells", 1e-8
    EXTRAPOLATED_ERROR = "the error past the last scan", 1e-8
    HARM = "the worst station's error over its input's", 1e-3
    # Factors of 1 or more. Nobody needs an error bar to better than a tenth.
    CLAIMED_ERROR = "the factor by which the claimed errors are off", 1.1
    CLAIMED_FILLED_ERROR = "the factor by which filled cells' claimed errors are off", 1.1
    REPORTED_NOISE = "the factor by which the reported noise is off", 1.1
    AMPLITUDE_BIAS = "the amplitude's bias", 0.005
    # Shares of the cells.
    LOST = "the share of good cells that get flagged", 0.005
    UNFILLED = "the share of cells that stay flagged", 0.02
    WRONG = "the share of filled cells that miss by the whole gain", 0.01
    # What other frames in the input change in the output.
    FRAME_DEPENDENCE = "the dependence on the input's frames", 1e-8
    FLAG_DEPENDENCE = "the share of flags that depend on the input's frames", 0.001
    # Estimated from two halves of the data, to about 0.05. One station's is several times rougher.
    HALVES_ERROR = "the error over the input's", 0.1
    HALVES_HARM = "the worst station's error over its input's", 0.5

    def __init__(self, words, floor):
        self.words = words
        self.floor = floor

    def growth(self, baseline, value):
        """Return the factor by which the figure grew. One that became NaN grew without bound."""
        if math.isnan(value):
            return math.inf
        return max(value, self.floor) / max(baseline, self.floor)
