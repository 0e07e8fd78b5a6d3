"""Hooks of MkDocs, by which the pages stay plain Markdown and still make a whole site.

The README becomes the home page. Any other file outside docs/ that a page links to, such as a config or the example
notebook, becomes a page under project/. The page of the API gains the docstring of each public name, and the search
learns the keys.
"""

import json
import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import trionspec

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
README = ROOT / "README.md"

_LINK = re.compile(r'(\]\(|src=")(?!\w+:)([^)#"]+)')
_LANGUAGES = {".toml": "toml", ".py": "python", ".sh": "sh", ".cff": "yaml"}

_sources: dict[str, Path] = {}  # of each page that is not in docs/, by its address in the site


def _address(path: Path) -> str:
    """Gives the place in the site of a file of the project."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    if path == README:
        return "index.md"
    return f"project/{path.relative_to(ROOT).as_posix().removesuffix('.md')}.md"


def _linked(page: Path) -> list[Path]:
    targets = ((page.parent / link[2]).resolve() for link in _LINK.finditer(page.read_text(encoding="utf-8")))
    return [target for target in targets if target.is_file() and target.is_relative_to(ROOT)]


def _as_markdown(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        cells = ((cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"])
        body = "\n\n".join(f"```python\n{source}\n```" if kind == "code" else source for kind, source in cells)
        return f"{body}\n\n![The notebook's figure](../../how-to/notebook-figure.png)\n"
    return f"# {path.relative_to(ROOT).as_posix()}\n\n````{_LANGUAGES.get(path.suffix, 'text')}\n{text}````\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Adds the README, and every file outside docs/ that can be reached by links."""
    _sources.clear()
    waiting = [README, *(target for page in DOCS.rglob("*.md") for target in _linked(page))]
    while waiting:
        path = waiting.pop()
        if not path.is_relative_to(DOCS) and _address(path) not in _sources:
            _sources[_address(path)] = path
            files.append(File.generated(config, _address(path), content=_as_markdown(path)))
            if path.suffix == ".md":
                waiting += _linked(path)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Points each link at its target's place in the site. One that leads nowhere stays, and fails the build."""
    address = page.file.src_uri
    source = _sources.get(address, DOCS / address)

    def moved(link: re.Match[str]) -> str:
        target = (source.parent / link[2]).resolve()
        if not (target.is_file() and target.is_relative_to(ROOT)):
            return link[0]
        return link[1] + Path(os.path.relpath(_address(target), Path(address).parent)).as_posix()

    if source.suffix == ".md":
        markdown = _LINK.sub(moved, markdown)
    if address == "api.md":
        markdown += _api_reference()
    return markdown


def on_post_build(config: MkDocsConfig) -> None:
    """Lets the search find `material.b_strength` by `b_strength` too. It splits words only at spaces and hyphens."""
    path = Path(config.site_dir, "search", "search_index.json")
    index = json.loads(path.read_text(encoding="utf-8"))
    for entry in index["docs"]:
        dotted = re.findall(r"[a-z]\w+(?:\.\w+)+", entry["text"])
        entry["text"] += " " + " ".join(dict.fromkeys(part for key in dotted for part in key.split(".")))
    path.write_text(json.dumps(index), encoding="utf-8")


def _api_reference() -> str:
    names = [name for name in trionspec.__all__ if not name.startswith("_")]
    groups = {"Functions": filter(str.islower, names), "Classes": (name for name in names if not name.islower())}
    return "".join(
        f"\n## {heading}\n" + "".join(f"\n::: trionspec.{name}\n" for name in group)
        for heading, group in groups.items()
    )
