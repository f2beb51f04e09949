"""Reading MJCF. MuJoCo compiles the file, so includes and defaults mean what they do there."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

import numpy as np

from kinegraph._core import poses
from kinegraph._core.atomic import PathLike
from kinegraph._core.poses import Pose
from kinegraph._core.types import FloatArray, Names
from kinegraph.errors import InputError, warn
from kinegraph.io import xml
from kinegraph.io.common import check_count, note_each
from kinegraph.io.mjcf import forces
from kinegraph.io.mjcf.forces import Tendon
from kinegraph.io.mjcf.markup import MASSLESS, POINT_MASSES
from kinegraph.io.robots.building import mechanism_of
from kinegraph.io.robots.tree import FREE, Body, Branch, Closure, Robot, Tie
from kinegraph.model.forces import ForceElement
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spanning import TreeEdge, spanning_tree

TYPES = (FREE, "S", "P", "R")  # in the order of mjtJoint
# What a mechanism cannot hold, by the array that shows it; not every version has each.
_UNREAD = {
    "dof_frictionloss": "friction",
    "tendon_frictionloss": "friction",
    "dof_armature": "rotor inertia",
    "tendon_armature": "rotor inertia",
    "jnt_stiffnesspoly": "nonlinear stiffness",
    "tendon_stiffnesspoly": "nonlinear stiffness",
    "dof_dampingpoly": "nonlinear damping",
    "tendon_dampingpoly": "nonlinear damping",
    "jnt_springyield": "the yielding of springs",
    "tendon_springyield": "the yielding of springs",
    "geom_contype": "shapes and their contacts",
    "nflex": "flexible bodies",
    "nplugin": "plugins",
    "nsensor": "sensors",
    "nkey": "keyframes",
}


def read(text: str, lost: list[str], path: PathLike) -> Mechanism:
    if (tag := xml.parse(text).tag) != "mujoco":
        raise InputError(f"is neither MJCF nor URDF: its root element is <{tag}>")
    try:
        import mujoco
    except ImportError as error:
        raise InputError("reading MJCF needs MuJoCo: pip install 'kinegraph[mujoco]'") from error
    # MuJoCo gets the decoded text under a name in the file's folder, where it looks for the rest.
    name, content = "kinegraph model.xml", re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()
    name = os.path.join(os.path.dirname(os.path.abspath(path)), name)
    # Left to itself, MuJoCo would write its warnings to a log file in the working folder.
    warned: list[str] = []
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(warned.append)
    try:
        model = mujoco.MjModel.from_xml_path(name, {name: content})
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"MuJoCo refuses it: {' '.join(str(error).split())}") from error
    finally:
        mujoco.set_mju_user_warning(handler)
    for message in dict.fromkeys(warned):
        warn(f"{path}: MuJoCo warns: {message.strip()}")
    check_count(model.nbody, "bodies")
    robot = _Reader(mujoco, model, lost).robot
    return mechanism_of(robot, robot.joints, lost)


def _pose(quaternion: FloatArray, origin: FloatArray) -> Pose:
    return np.concatenate([np.roll(quaternion, -1), origin])  # MuJoCo has the scalar first


class _Reader:
    """Goes through a compiled model at ``qpos0``."""

    def __init__(self, mujoco: Any, model: Any, lost: list[str]) -> None:
        self.mujoco, self.model, self.data = mujoco, model, mujoco.MjData(model)
        mujoco.mj_kinematics(model, self.data)
        self.unread: list[tuple[str, str]] = []  # what is lost, and where
        self.link_names, self.joint_names, self.element_names = Names(), Names(), Names()
        self.links = self._names("body", model.nbody, self.link_names)
        self.links[0] = self.link_names.fresh("ground")
        self.joints = self._names("joint", model.njnt, self.joint_names)
        self.sites = self._names("site", model.nsite, Names())
        falls = not model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_GRAVITY)
        title = model.names.partition(b"\0")[0].decode(errors="replace").strip()
        self.robot = Robot(self.links[0], title or None, gravity=tuple(model.opt.gravity * falls))
        self.massless, self.point_masses = self._listed(MASSLESS), self._listed(POINT_MASSES)
        for body in range(model.nbody):
            self._add_body(body)
        for index in range(model.neq):
            self._add_equality(index)
        self._add_forces()
        self._hold_floating()
        note_each(lost, self.unread)
        lost += dict.fromkeys(w for key, w in _UNREAD.items() if np.any(getattr(model, key, 0)))

    def _lose(self, what: str, name: str) -> None:
        self.unread.append((what, name))

    def _names(self, kind: str, count: int, taken: Names) -> list[str]:
        """What the file names keeps its name, and the rest is numbered."""
        given = [getattr(self.model, kind)(index).name for index in range(count)]
        given = [name and taken.fresh(name) for name in given]
        return [name or taken.fresh(f"{kind}{index}") for index, name in enumerate(given)]

    def _listed(self, title: str) -> set[int]:
        """The bodies that a custom text names."""
        model, mujoco = self.model, self.mujoco
        if (index := mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_TEXT, title)) < 0:
            return set()
        text = bytes(model.text_data)[model.text_adr[index] :].partition(b"\0")[0]
        names = set(map(unquote, text.split()))
        return {body for body in range(model.nbody) if model.body(body).name in names}

    def _frame(self, body: int) -> Pose:
        return _pose(self.data.xquat[body], self.data.xpos[body])

    def _zero(self, joint: int) -> float:
        return float(self.model.qpos0[self.model.jnt_qposadr[joint]])

    def _add_body(self, body: int) -> None:
        model, data, name = self.model, self.data, self.links[body]
        mass = 0.0 if body in self.massless or not body else float(model.body_mass[body])
        axes = data.ximat[body].reshape(3, 3)
        moments = axes * model.body_inertia[body] @ axes.T
        points = {
            self.sites[k]: data.site_xpos[k] for k in np.flatnonzero(model.site_bodyid == body)
        }
        welded = model.body_jntnum[body] == 0 and model.body(body).name and body
        self.robot.bodies[name] = Body(
            data.xpos[body] if welded else None,
            mass,
            data.xipos[body],
            moments if mass and body not in self.point_masses else None,
            points,
        )
        if mass and model.body_gravcomp[body]:
            self._lose("gravcomp, so these bodies have their weight", name)
        parent = self.links[model.body_parentid[body]]
        joints = model.body_jntadr[body] + np.arange(model.body_jntnum[body])
        if body and not len(joints):
            self.robot.joints[self.joint_names.fresh(f"{name} mount")] = Branch(
                None, parent, name, data.xpos[body]
            )
        for joint in joints:  # a massless link lies between each two
            child = name if joint == joints[-1] else self.link_names.fresh(self.joints[joint])
            self.robot.bodies.setdefault(child, Body())
            self._add_joint(joint, parent, child)
            parent = child

    def _add_joint(self, joint: int, parent: str, child: str) -> None:
        model, data, name = self.model, self.data, self.joints[joint]
        kind, limits = TYPES[model.jnt_type[joint]], None
        stiffness, damping = model.jnt_stiffness[joint], model.dof_damping[model.jnt_dofadr[joint]]
        if kind in ("R", "P"):
            if zero := self._zero(joint):
                self._lose("the `ref` of joints, whose values are qpos − ref", name)
            if model.jnt_limited[joint]:
                limits = tuple((model.jnt_range[joint] - zero).tolist())
            rest = model.qpos_spring[model.jnt_qposadr[joint]] - zero
            self._add(forces.at_joint(name, name, Tendon(stiffness, (rest, rest), damping)))
        elif model.jnt_limited[joint] or stiffness or damping:
            self._lose("the limits, springs and dampers of ball and free joints", name)
        at, axis = data.xanchor[joint], data.xaxis[joint]
        self.robot.joints[name] = Branch(kind, parent, child, at, axis, limits)

    def _add(self, elements: Iterable[ForceElement]) -> None:
        self.robot.elements += [e.replace(name=self.element_names.fresh(e.name)) for e in elements]

    def _add_equality(self, index: int) -> None:
        model, kinds = self.model, self.mujoco.mjtEq
        kind, name = int(model.eq_type[index]), model.equality(index).name or f"equality{index}"
        one, other = model.eq_obj1id[index], model.eq_obj2id[index]
        numbers = model.eq_data[index]
        if not model.eq_active0[index]:
            self._lose("equalities that are not active", name)
        elif kind in (int(kinds.mjEQ_CONNECT), int(kinds.mjEQ_WELD)):
            self._add_closure(index, name, kind == int(kinds.mjEQ_WELD))
        elif kind == int(kinds.mjEQ_JOINT):
            self._add_relation(name, {one: 1.0}, {other: 1.0} if other >= 0 else None, numbers)
        elif kind == int(kinds.mjEQ_TENDON):
            second = self._wraps(other, "mjWRAP_JOINT") if other >= 0 else None
            self._add_relation(name, self._wraps(one, "mjWRAP_JOINT"), second, numbers)
        else:
            raise InputError(f"{name}: only connect, weld, joint and tendon equalities are read")

    def _add_relation(
        self, name: str, first: dict[int, float], second: dict[int, float] | None, terms: FloatArray
    ) -> None:
        """One weighted sum of joints' values is a polynomial of another, or else constant."""
        weights = dict(first)
        for joint, weight in (second or {}).items():
            weights[joint] = weights.get(joint, 0.0) - terms[1] * weight
        found = [(self.joints[joint], weight) for joint, weight in weights.items() if weight]
        if second and terms[2:5].any():
            raise InputError(f"{name}: its polycoef is not linear, and a coupling has one ratio")
        if not first or second == {} or len(found) not in (1, 2):
            raise InputError(
                f"{name}: is no ratio between two joints, which is all that a coupling holds"
            )
        led = {tie.driven for tie in self.robot.ties.values()}
        (driven, weight), *others = sorted(found, key=lambda each: each[0] in led)
        offset = terms[0] / weight
        if others:
            tie = Tie(others[0][0], driven, -others[0][1] / weight, offset)
            self.robot.ties[Names(self.robot.ties).fresh(name)] = tie
        else:
            self.robot.joints[driven] = self.robot.joints[driven]._replace(limits=(offset, offset))

    def _add_closure(self, index: int, name: str, rigid: bool) -> None:
        model, numbers = self.model, self.model.eq_data[index]
        bodies = [model.eq_obj1id[index], model.eq_obj2id[index]]
        unturned = np.array([1.0, 0, 0, 0])
        if model.eq_objtype[index] == int(self.mujoco.mjtObj.mjOBJ_SITE):
            own = [_pose(model.site_quat[site], model.site_pos[site]) for site in bodies]
            bodies = [model.site_bodyid[site] for site in bodies]
        elif rigid:
            own = [_pose(numbers[6:10], numbers[3:6]), _pose(unturned, numbers[:3])]
        else:
            own = [_pose(unturned, numbers[:3]), _pose(unturned, numbers[3:6])]
        if (model.body_mocapid[bodies] >= 0).any():
            self._lose("equalities with mocap bodies, which only steer the model", name)
            return
        first, second = (poses.compose(self._frame(b), o) for b, o in zip(bodies, own, strict=True))
        ends = self.links[bodies[1]], self.links[bodies[0]]
        closure = Closure("weld" if rigid else "S", ends, (second, first))
        self.robot.closures[self.joint_names.fresh(name)] = closure

    def _wraps(self, tendon: int, kind: str) -> dict[int, float]:
        """The joints or sites along a tendon with their factors; empty if it has anything else."""
        model = self.model
        rows = model.tendon_adr[tendon] + np.arange(model.tendon_num[tendon])
        if (model.wrap_type[rows] != int(getattr(self.mujoco.mjtWrap, kind))).any():
            return {}
        found = dict(zip(model.wrap_objid[rows], model.wrap_prm[rows], strict=True))
        return found if len(found) == len(rows) else {}

    def _add_forces(self) -> None:
        model = self.model
        tendons = [
            Tendon(
                model.tendon_stiffness[k],
                tuple(model.tendon_lengthspring[k]),
                model.tendon_damping[k],
                tuple(model.tendon_range[k]) if model.tendon_limited[k] else None,
            )
            for k in range(model.ntendon)
        ]
        for index in range(model.nu):
            self._add_actuator(index, tendons)
        for index, name in enumerate(self._names("tendon", model.ntendon, Names())):
            tendon, (low, high) = tendons[index], tendons[index].slack
            sites, joints = self._wraps(index, "mjWRAP_SITE"), self._wraps(index, "mjWRAP_JOINT")
            if len(sites) == 2:
                self._add(forces.between(name, [self.sites[site] for site in sites], tendon))
            elif len(joints) == 1 and all(joints.values()) and low == high and not tendon.range:
                ((joint, gear),) = joints.items()
                rest = low / gear - self._zero(joint)
                stiffness, damping = gear**2 * tendon.stiffness, gear**2 * tendon.damping
                geared = Tendon(stiffness, (rest, rest), damping, push=gear * tendon.push)
                self._add(forces.at_joint(name, self.joints[joint], geared))
            elif any((tendon.stiffness, *tendon[2:])):
                self._lose(
                    "the forces and limits of tendons that bend or join several joints", name
                )

    def _add_actuator(self, index: int, tendons: list[Tendon]) -> None:
        """A motor marks an input. An actuator that takes no control is part of its tendon's law."""
        model, kinds = self.model, self.mujoco.mjtTrn
        kind, target = int(model.actuator_trntype[index]), model.actuator_trnid[index, 0]
        on_tendon, name = kind == int(kinds.mjTRN_TENDON), model.actuator(index).name
        bias, gear = model.actuator_biasprm[index], model.actuator_gear[index, 0]
        affine = model.actuator_biastype[index] == int(self.mujoco.mjtBias.mjBIAS_AFFINE)
        if model.actuator_gainprm[index].any():
            direct = kind in (int(kinds.mjTRN_JOINT), int(kinds.mjTRN_JOINTINPARENT))
            joints = self._wraps(target, "mjWRAP_JOINT") if on_tendon else [target] * direct
            driven = [self.joints[j] for j in joints if TYPES[model.jnt_type[j]] in ("R", "P")]
            self.robot.actuated += driven
            if driven:
                return
        elif on_tendon and affine:
            tendon, limited = tendons[target], model.actuator_forcelimited[index]
            if not (limited or bias[1:].any()):
                tendons[target] = tendon._replace(push=tendon.push + gear * bias[0])
                return
            taut = tendon._replace(push=0.0, tension=-model.actuator_forcerange[index, 0])
            slackens = taut.tension > 0 and tendon.slack[1] > tendon.slack[0] >= 0
            ramp = limited and gear == 1 and slackens and next(forces.actuators(taut))
            if ramp and np.allclose(bias[:2], ramp["biasprm"]):
                tendons[target] = tendon._replace(tension=taut.tension)
                return
        self._lose("actuators that drive no hinge or slide", name or f"actuator{index}")

    def _hold_floating(self) -> None:
        """Fix each floating base that no loop ties to the world, and drop loose objects."""
        robot = self.robot
        ends = [(j.parent, j.child) for j in robot.joints.values() if j.type != FREE]
        ends += [closure.bodies for closure in robot.closures.values()]
        for name, joint in [*robot.joints.items()]:
            if joint.type != FREE:
                continue
            edges = [TreeEdge("", *way) for pair in ends for way in (pair, pair[::-1])]
            group = {joint.child, *spanning_tree(joint.child, edges)}
            if robot.root in group:
                continue
            own = {key: each for key, each in robot.joints.items() if each.child in group}
            sites = {site for body in group for site in robot.bodies[body].points}
            hung = any(sites.intersection(each.ends or ()) for each in robot.elements)
            if hung or any(each.type not in (None, FREE) for each in own.values()):
                self._lose("the free motion of floating bases, now fixed", joint.child)
            else:
                self._lose("loose bodies", joint.child)
                robot.bodies |= dict.fromkeys(group, Body())
            robot.joints[name] = joint._replace(type=None)
            ends.append((robot.root, joint.child))
