"""Warning at the line of whoever called the package."""

import sys
import warnings

from huffpy._native import Encoder


def warn(message: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == "huffpy":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def pass_on(encoder: Encoder) -> None:
    """Call this once the frame has ended."""
    for message in encoder.warnings():
        warn(message)
