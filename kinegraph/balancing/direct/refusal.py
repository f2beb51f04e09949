"""Why there is no exact set of direct springs."""

from __future__ import annotations

from collections.abc import Sequence

from kinegraph.balancing.direct.cone import any_springs
from kinegraph.balancing.direct.forms import Forms
from kinegraph.balancing.direct.mounts import MountRegions
from kinegraph.model.mechanism import Mechanism


def limiting_bound(
    mechanism: Mechanism, forms: Forms, mounts: MountRegions, forbid: Sequence[str]
) -> str:
    """What stands in the way of an exact balancer, found by easing one bound at a time."""
    forms, reach = forms.equilibrated(), mounts.reach * mounts.size
    regions = {mounts.links[number]: region for number, region in mounts.regions.items()}

    def possible(reach: float, freed: Sequence[str] = ()) -> bool:
        eased = MountRegions(mechanism, reach, {k: r for k, r in regions.items() if k not in freed})
        return any_springs(forms.without(mounts.numbers({*forbid} - {*freed})), eased) is not None

    bounded, wide = [*dict.fromkeys([*forbid, *regions])], max(reach, 30 * mounts.size)
    if not possible(wide, bounded):
        odd = [
            n
            for n, j in mechanism.joints.items()
            if not (j.kind.pin or j.kind.ball or j.kind.rigid)
        ]
        cause = "no springs between these links cancel gravity, however far out they are mounted"
        return (
            cause
            + f" (only pins and ball joints always allow it, unlike {', '.join(odd)})" * bool(odd)
        )
    if possible(reach):
        return "springs can come close to it only by growing ever stiffer"
    for link in bounded:
        if possible(reach, [link]):
            what = f"forbidding {link}" if link in forbid else f"the region on {link}"
            return f"{what} limits it, and without that there is one"
    longer = [
        float(f"{reach * 1.5**step:.2g}") for step in range(1, 40) if reach * 1.5**step < wide
    ]
    for freed in ([], bounded):
        if possible(wide, freed):
            enough = next((each for each in [reach, *longer] if possible(each, freed)), wide)
            bounds = [f"the bounds on {', '.join(freed)}"] * bool(freed)
            bounds += [f"the reach of {reach:.6g}"] * (enough > reach)
            eased = ["without those bounds"] * bool(freed)
            eased += [f"with a reach of {enough:g}"] * (enough > reach)
            break
    return f"it is limited by {' and '.join(bounds)}, and {' and '.join(eased)} there is one"
