"""Pictures in Jupyter, for the records that can be drawn."""

from __future__ import annotations

from kinegraph.errors import KinegraphError

MOST_LINKS = 100  # beyond this, a picture is too slow to make unasked


class Displayable:
    """Shows itself in a notebook as :func:`draw` shows it."""

    __slots__ = ()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        import base64

        from kinegraph.plot.saving import render  # loads Matplotlib
        from kinegraph.plot.subject import read_subject, still_picture

        if len(getattr(getattr(self, "mechanism", self), "links", ())) > MOST_LINKS:
            return {"text/plain": f"{self!r}\n(over {MOST_LINKS} links: call draw for a picture)"}
        try:
            picture = still_picture(read_subject(self)).labelled(True)
        except KinegraphError as error:
            return {"text/plain": f"{self!r}\n(no picture: {error})"}
        image = base64.b64encode(render(picture, "png", dpi=90)).decode()
        return {"text/plain": repr(self), "image/png": image}
