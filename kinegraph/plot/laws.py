"""The chart of a cam's displacement, velocity, acceleration and jerk."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MultipleLocator

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import cam_pairs, input_pair, input_values, motion_laws
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.plot.labels import LITERAL
from kinegraph.plot.saving import save_chart
from kinegraph.plot.style import CAM, LINK, MUTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMES = ("displacement", "velocity", "acceleration", "jerk")
POWERS = ("", "", "²", "³")
SIZE = (6.4, 7.2)


def plot_cam(
    cam: MechanismLike,
    figure: FigureBase | None = None,
    *,
    speed: float | str | None = None,
    name: str | None = None,
) -> list[Axes]:
    """Chart a follower's displacement, velocity, acceleration and jerk, and its pressure angle.

    Parameters
    ----------
    cam : Cam, Balancer or Mechanism
        With a coupling that has a law. The pressure angle needs a cam with a shape.
    figure : matplotlib Figure or SubFigure, optional
        By default a new one.
    speed : float, optional
        Of the cam, such as "600rpm", for rates per second. Without it they are per radian.
    name : str, optional
        The coupling, if several have a law.

    Returns
    -------
    list of Axes
        One for each curve, from the top.

    Raises
    ------
    InputError
        If there is no such law.

    Examples
    --------
    >>> import kinegraph as kg
    >>> law = [("cycloidal", "180deg", 20), ("cycloidal", "180deg", -20)]
    >>> kg.plot_cam(kg.cam(law, roller=5, length_unit="mm"), speed="60rpm")[1].get_ylabel()
    'velocity\\n(mm/s)'
    """
    mechanism = as_mechanism(cam)
    laws, length = motion_laws(mechanism), mechanism.length_unit
    if name is None and len(laws) != 1:
        raise InputError(
            f"name: name one of {', '.join(laws)}" if laws else "cam: no coupling has a law"
        )
    name = values.choice(next(iter(laws)) if name is None else name, "name", "coupling", laws)
    law, coupling = laws[name], mechanism.couplings[name]
    driver, driven = (input_pair(mechanism, end) for end in (coupling.driver, coupling.driven))
    pace = input_values(mechanism, coupling.driver, speed, "speed", "speed")
    pace = 1.0 if pace is None else values.number(pace, "speed")
    low, high = (mechanism.over or {}).get(coupling.driver, (-math.inf, math.inf))
    grid = law.grid(720) - coupling.phase
    if law.period and math.isfinite(low):
        grid = np.sort(low + (grid - low) % law.period)
    grid = grid[(low <= grid) & (grid <= high)]
    lifts = law(grid + coupling.phase, 4) * pace ** np.arange(4)[:, None]
    lifts[0] -= law(coupling.phase, 1)[0]
    own = length if driven.slides else "°"
    per = "s" if speed is not None else length if driver.slides else "rad"
    curves = {
        f"{label}\n({own}{f'/{per}{power}' * bool(k)})": lift if driven.slides else np.degrees(lift)
        for k, (label, power, lift) in enumerate(zip(NAMES, POWERS, lifts, strict=True))
    }
    for pair in cam_pairs(mechanism):
        angles = np.degrees(pair.touch(grid).pressure_angle) * (pair.mounting.spin or 1)
        if pair.name == name and np.abs(angles).max() > 1e-6:
            curves["pressure angle\n(°)"] = angles
    if not isinstance(figure, FigureBase | None):
        raise InputError(f"figure: expected a Matplotlib figure, got {type(figure).__name__}")
    if figure is None:
        import matplotlib.pyplot as plt  # slow to load

        figure = plt.figure(figsize=SIZE, layout="constrained")
    axes: list[Axes] = [*figure.subplots(len(curves), sharex=True)]
    scale = 1.0 if driver.slides else math.degrees(1)
    for k, (ax, (label, curve)) in enumerate(zip(axes, curves.items(), strict=True)):
        ax.axhline(0, color=MUTED, lw=0.5)
        ax.plot(scale * grid, curve, color=LINK if k < len(NAMES) else CAM)
        ax.set_ylabel(label, **LITERAL)
        ax.grid(alpha=0.3)
    axes[-1].set_xlabel(f"{coupling.driver} ({length if driver.slides else '°'})", **LITERAL)
    axes[-1].set_xlim(scale * grid[0], scale * grid[-1] + 1e-6 * np.ptp(scale * grid))
    if not driver.slides and np.ptp(grid) > math.pi:
        axes[-1].xaxis.set_major_locator(MultipleLocator(30))
    figure.align_ylabels()
    return axes


def save_cam_chart(cam: MechanismLike, path: PathLike, speed: float | str | None) -> None:
    """Write what :func:`plot_cam` shows."""
    plot_cam(cam, figure := Figure(SIZE, layout="constrained"), speed=speed)
    save_chart(figure, path)
