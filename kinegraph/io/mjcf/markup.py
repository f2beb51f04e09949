"""What the reader and the writer agree on, and the writing of one element."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

import numpy as np

from kinegraph._core.types import FloatArray

FAR = 1e6  # metres; the end of a tendon's slack range that is never reached
# Custom texts that list the bodies whose figures are there only because MuJoCo needs some.
MASSLESS, POINT_MASSES = "kinegraph massless", "kinegraph point masses"


def add(parent: Element, tag: str, **attributes: str | float | FloatArray) -> Element:
    return update(SubElement(parent, tag), **attributes)


def update(element: Element, **attributes: str | float | FloatArray) -> Element:
    for key, value in attributes.items():
        numbers = () if isinstance(value, str) else np.ravel(value)
        element.set(key, " ".join(f"{x + 0:.15g}" for x in numbers) or str(value))
    return element
