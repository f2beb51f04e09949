"""MJCF, MuJoCo's model format."""

from kinegraph._core.atomic import PathLike
from kinegraph.io.mjcf.compiling import compiled
from kinegraph.io.mjcf.writing import write
from kinegraph.io.robots.building import mechanism_of
from kinegraph.model.mechanism import Mechanism

__all__ = ["read", "write"]


def read(text: str, lost: list[str], path: PathLike, solids: bool = False) -> Mechanism:
    model = compiled(text, path)
    from kinegraph.io.mjcf.reading import ModelReader  # needs MuJoCo, which writing does not

    robot = ModelReader(model, lost, solids).robot
    return mechanism_of(robot, robot.joints, lost)
