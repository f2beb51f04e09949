"""MkDocs hooks, which add the README, the files that pages link to, and the API reference.

The pages are written to be read in the repository. Their links are adjusted here for the site.
"""

import os
import re
from pathlib import Path

from griffe import Extension
from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
CODE = re.compile(r"(^```.*?^```$|`[^`\n]*`)", re.MULTILINE | re.DOTALL)
TOPIC = re.compile(r"^\| \[([^]]+)\]\(\S+\) \|(.*)$", re.MULTILINE)
NAME = re.compile(r"`([\w.]+)`")
ROLE = re.compile(r":(?:func|class|meth|attr|exc):<code>~?(?:kinegraph\.)?([\w.]+)</code>")
SHARED = re.compile(r"^(\w+(?:, \w+)+)( : .*)?$((?:\n    .*)*)", re.MULTILINE)


class OneNameEach(Extension):
    """Split entries such as ``to, values``, or all get the first name's type and default."""

    def on_instance(self, *, obj, **_):
        def split(entry):
            names, kind, text = entry.groups("")
            return "\n".join(name + kind + text for name in names.split(", "))

        if obj.docstring:
            obj.docstring.value = SHARED.sub(split, obj.docstring.value)


def place(path):
    """Where a file of the repository is on the site."""
    if path == ROOT / "README.md":
        return "index.md"
    if path.is_relative_to(DOCS) and path.suffix in {".md", ".png", ".gif"}:
        return path.relative_to(DOCS).as_posix()
    return f"source/{path.relative_to(ROOT).as_posix()}.md"


def topics():
    """The reference pages: one for each topic in api.md, and one for its errors."""
    names, rest = (DOCS / "api.md").read_text("utf-8").split("## Errors")
    found = {title: NAME.findall(cells) for title, cells in TOPIC.findall(names)}
    found["errors"] = re.findall(r"^\| `(\w+)`", rest.split("\n## ")[0], re.MULTILINE)
    return {
        f"reference/{title.replace(' ', '-')}.md": (title.capitalize(), listed)
        for title, listed in found.items()
    }


def on_config(config):
    (reference,) = (part["Reference"] for part in config.nav if "Reference" in part)
    reference.insert(1, {"Functions and classes": list(topics())})


def on_files(files, config):
    def add(uri, content, **options):
        files.append(File.generated(config, uri, content=content, **options))

    add("index.md", (ROOT / "README.md").read_text("utf-8"))
    for uri, (title, names) in topics().items():
        add(uri, "\n\n".join([f"# {title}", *(f"::: kinegraph.{name}" for name in names)]))
    linked = {
        (page.parent / target).resolve()
        for page in (ROOT / "README.md", *DOCS.rglob("*.md"))
        for target in LINK.findall(CODE.sub("", page.read_text("utf-8")))
    }
    for path in sorted(linked):
        if place(path).startswith("source/") and path.is_file():
            code = f"````{path.suffix[1:]}\n{path.read_text('utf-8')}````"
            add(place(path), f"# {path.name}\n\n{code}", inclusion=InclusionLevel.NOT_IN_NAV)


def on_page_markdown(markdown, page, **_):
    uri = page.file.src_uri
    if uri.startswith(("reference/", "source/")):
        return markdown
    folder = ROOT if uri == "index.md" else (DOCS / uri).parent

    def moved(link):
        target = place((folder / link[0]).resolve())
        return Path(os.path.relpath(target, Path(uri).parent)).as_posix()

    parts = CODE.split(markdown)
    parts[::2] = [LINK.sub(moved, prose) for prose in parts[::2]]
    markdown = "".join(parts)
    if uri == "api.md":
        known = {name for _, names in topics().values() for name in names}
        markdown = NAME.sub(
            lambda name: f"[{name[0]}][kinegraph.{name[1]}]" if name[1] in known else name[0],
            markdown,
        )
    return markdown


def on_page_content(html, **_):
    """Turn the docstrings' cross-references, such as :func:`sweep`, into links."""
    link = r'<autoref identifier="kinegraph.\1" optional><code>\1</code></autoref>'
    return ROLE.sub(link, html)
