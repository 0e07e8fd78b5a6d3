"""Hooks of MkDocs that typeset the equations as MathML, so that the site needs no script and no network.

The pages write them as GitHub does: $`E = x`$ in a line, and a fenced block of the language `math` for a display.
"""

import html
import re
from importlib.resources import files
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_DISPLAY = re.compile(r"^( *)```math\n(.*?)^ *```$", re.M | re.S)
_IN_HTML = re.compile(r"\$<code>(?P<inline>[^<]*)</code>\$|<code>displayed:(?P<display>[0-9a-f]*)</code>")


def on_files(site: Files, config: MkDocsConfig) -> Files:
    """Adds a font for mathematics, which many browsers lack. site.css names it."""
    font = Path(str(files("ziamath") / "fonts" / "STIXTwoMath-Regular.ttf"))
    site.append(File.generated(config, "fonts/STIXTwoMath-Regular.ttf", abs_src_path=str(font)))
    return site


def on_page_markdown(markdown: str, **_: object) -> str:
    """Hides each display in a span of code, where Markdown leaves it alone."""
    return _DISPLAY.sub(lambda block: f"\n{block[1]}`displayed:{block[2].encode().hex()}`\n", markdown)


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Typesets the equations of a page. A command that is unknown fails the build."""

    def typeset(found: re.Match[str]) -> str:
        inline = found["inline"] is not None
        source = html.unescape(found["inline"]) if inline else bytes.fromhex(found["display"]).decode()
        source = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", source)
        typeset = convert(source, display="inline" if inline else "block")
        if unknown := re.search(r"\\[a-zA-Z]+", typeset):
            raise PluginError(f"{page.file.src_uri}: {unknown[0]} cannot be typeset, in {source!r}")
        return typeset

    return _IN_HTML.sub(typeset, content)
