"""MkDocs hooks, which let the pages be plain Markdown with links that work on a git host."""

import html
import json
import logging
import posixpath
import re
from pathlib import Path
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[2]
ROOT_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
PUBLIC_MODULES = ("risnet", "risnet.extend", "risnet.io", "risnet.learning", "risnet.plots")
# These classes' other methods serve the solvers.
PUBLIC_MEMBERS = {
    "Architecture": [],
    "Circuit": ["component_count"],
    "Objective": ["utility", "value"],
    "SurfaceSet": ["block_size", "project"],
}

LINK = re.compile(r'(\]\(|src=")(?!\w+:|#)([\w./-]+)(?=[#)"])')
FORMULA = re.compile(r'(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)', re.DOTALL)

log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: Any) -> Files:
    """Add the pages at the root, and a listing of each other file there that a page links to."""
    for name, uri in ROOT_PAGES.items():
        files.append(File.generated(config, uri, abs_src_path=str(ROOT / name)))
    for path in sorted((ROOT / "docs").rglob("*.ipynb")):
        files.append(File.generated(config, _uri(path), content=_as_markdown(path)))
    for page in list(files.documentation_pages()):
        for _, link in LINK.findall(page.content_string):
            path = _target(page, link)
            if path.is_file() and _uri(path) not in files.src_uris:
                title, language = path.relative_to(ROOT).as_posix(), path.suffix[1:]
                listing = f"# `{title}`\n\n````{language}\n{path.read_text('utf-8')}````\n"
                hidden = InclusionLevel.NOT_IN_NAV
                files.append(File.generated(config, _uri(path), content=listing, inclusion=hidden))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Turn links within the repository into links within the site."""

    def on_site(match: re.Match[str]) -> str:
        path = _target(page.file, match[2])
        if not path.is_file():  # MkDocs itself does not look into <img>.
            log.warning(f"{page.file.src_uri} links to {match[2]}, which is not a file")
            return match[0]
        return match[1] + posixpath.relpath(_uri(path), posixpath.dirname(page.file.src_uri))

    if page.file.src_uri.startswith("source/"):
        return markdown
    markdown = LINK.sub(on_site, markdown)
    return _with_reference(markdown) if page.file.src_uri == "api.md" else markdown


def on_page_content(content: str, **_: Any) -> str:
    """Typeset formulas as MathML, which browsers draw without a script."""

    def typeset(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "[" else "inline")

    return FORMULA.sub(typeset, content)


def _as_markdown(notebook: Path) -> str:
    """A notebook's text, code and printed output."""
    parts = []
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        parts += [f"```text\n{''.join(output['text'])}```" for output in cell.get("outputs", [])]
    return "\n\n".join([*parts, f'<a href="{notebook.name}" download>Download this notebook</a>'])


def _target(page: File, link: str) -> Path:
    source = Path(page.abs_src_path or ROOT / "docs" / page.src_uri)
    return (source.parent / link).resolve()


def _uri(path: Path) -> str:
    name = path.relative_to(ROOT).as_posix()
    if name.startswith("docs/"):
        return name.removeprefix("docs/").replace(".ipynb", ".md")
    return ROOT_PAGES.get(name, f"source/{name}.md")


def _with_reference(index: str) -> str:
    """The index with its names linked, and then the docstring of each name in an `__all__`."""
    package = griffe.load("risnet", search_paths=[ROOT], allow_inspection=False)
    entries, seen = [], set()
    for path in PUBLIC_MODULES:
        module = package.modules_collection[path]
        entries.append(f"## {path}")
        for name in map(str, module.exports):
            if (origin := module[name].canonical_path) in seen:
                continue
            seen.add(origin)
            short = f"{path}.{name}".removeprefix("risnet.")
            index = index.replace(f"`{short}`", f"[`{short}`][{path}.{name}]")
            options = {"inherited_members": name in ("Channels", "Links")}
            if name in PUBLIC_MEMBERS:
                options["members"] = PUBLIC_MEMBERS[name]
            entries.append(f"::: {path}.{name}\n    options: {options}")
    return "\n\n".join([index, *entries])
