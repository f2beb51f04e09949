"""Reading untrusted XML, and writing XML."""

from __future__ import annotations

import io
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from kinegraph.errors import InputError
from kinegraph.io.common import MOST_DEPTH, TOO_DEEP

MOST_ELEMENTS = 500_000
_VERBATIM = re.compile(r"<!--(.*?)(-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)", re.DOTALL)


def parse(text: str) -> Element:
    """The document's root. Entities are refused, so nothing expands and nothing is fetched."""
    depth = count = 0
    # Blank lines before the declaration move behind it, which keeps the line numbers.
    text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
    # MuJoCo and ROS accept the rows of dashes in a comment that XML forbids.
    text = _VERBATIM.sub(lambda m: f"<!--{m[1].replace('-', ' ')}{m[2]}" if m[1] else m[0], text)
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            count += event == "start"
            if depth > MOST_DEPTH:
                raise InputError(TOO_DEEP)
            if count > MOST_ELEMENTS:
                raise InputError(f"has more than the limit of {MOST_ELEMENTS:,} XML elements")
            root: Element = element
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML: {error}") from error
    except DefusedXmlException as error:
        raise InputError("declares XML entities, which are not read; write them out") from error
    return root


def dumps(root: Element) -> str:
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    if found := re.search("[\ufffe\uffff]", text):
        raise InputError(f"a name holds U+{ord(found[0]):04X}, which XML does not allow")
    return text + "\n"


def simplify(root: Element) -> None:
    """Drop the root's namespace from the tags, and the letter case from tags and attributes."""
    namespace = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace).casefold()
        element.attrib = {key.casefold(): value for key, value in element.attrib.items()}
