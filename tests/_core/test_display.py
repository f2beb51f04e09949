"""What a notebook shows."""

import base64
import io

import networkx as nx
from PIL import Image

import kinegraph as kg


def test_a_notebook_gets_a_picture():
    derived = next(kg.derive(kg.example("truss5")))
    placed = kg.place_spring(
        kg.example("four-bar"), "torsion_spring", joint="A", over={"A": (0, 1)}
    )
    for subject in (derived, derived.balancer, derived.mechanism, placed):
        bundle = subject._repr_mimebundle_()
        assert bundle["text/plain"] == repr(subject)
        assert Image.open(io.BytesIO(base64.b64decode(bundle["image/png"]))).format == "PNG"


def test_a_notebook_is_told_why_there_is_no_picture():
    triangle = kg.from_networkx(nx.cycle_graph(3), ground=0)
    lengths = zip(triangle.links, (1, 1, 5), strict=True)
    apart = triangle.replace(links=[kg.Link(name, length=length) for name, length in lengths])
    for subject, cause in ((apart, "no picture"), (kg.from_networkx(nx.cycle_graph(101)), "over")):
        (text,) = subject._repr_mimebundle_().values()
        assert cause in text
