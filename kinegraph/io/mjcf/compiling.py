"""Having MuJoCo compile a file, so that includes and defaults mean what they do there."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError, warn
from kinegraph.io import xml
from kinegraph.io.common import check_count
from kinegraph.io.text import read_bytes


def _bodies(element: Element, folder: Path, included: set[Path]) -> int:
    """How many bodies it holds with its copies and includes, told before the slow compiling."""
    count = (element.tag == "body") + sum(_bodies(each, folder, included) for each in element)
    if element.tag == "replicate" and re.fullmatch("[0-9]{1,12}", element.get("count", "")):
        return count * int(element.attrib["count"])
    if element.tag == "include":
        file = folder / element.get("file", "")
        if file not in included and os.path.isfile(file):
            included.add(file)
            return re.findall(rb"(?s)<!--.*?(?:-->|\Z)|(<body)\b", read_bytes(file)).count(b"<body")
    return count


def compiled(text: str, path: PathLike) -> Any:
    """The ``mujoco.MjModel`` of a file's text."""
    if (root := xml.parse(text)).tag != "mujoco":
        raise InputError(f"is neither MJCF nor URDF: its root element is <{root.tag}>")
    folder = Path(os.path.abspath(path)).parent
    check_count(bodies := _bodies(root, folder, set()), "bodies")
    try:
        import mujoco
    except ImportError as error:
        raise InputError("reading MJCF needs MuJoCo: pip install 'kinegraph[mujoco]'") from error
    # MuJoCo gets the decoded text under a name in the file's folder, where it looks for the rest.
    name, content = str(folder / "kinegraph model.xml"), re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    # Left to itself, MuJoCo would write its warnings to a log file in the working folder.
    warned: list[str] = []
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(warned.append)
    try:
        model = mujoco.MjModel.from_xml_path(name, {name: content.encode()})
    except (ValueError, mujoco.FatalError) as error:
        cause = " ".join(str(error).split())
        if "allocate" in cause:
            cause = f"its {bodies:,} bodies are beyond the limit of MuJoCo's memory ({cause})"
        raise InputError(f"MuJoCo refuses it: {cause}") from error
    finally:
        mujoco.set_mju_user_warning(handler)
    for message in dict.fromkeys(warned):
        warn(f"{path}: MuJoCo warns: {message.strip()}")
    check_count(model.nbody - 1, "bodies")
    return model
