"""Sphinx's settings. The pages are Markdown that also reads well unbuilt."""

import re
from pathlib import Path

from sphinx.application import Sphinx

from recon import __version__

project, release = "spline-recon", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.katex"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# As MathML, which browsers draw themselves, so that the site needs no network.
katex_options, katex_css_path = 'output: "mathml"', "katex-math.css"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
smartquotes = False  # They would reach the Python strings in the reference.
default_role = "literal"
html_theme, html_title = "furo", "spline-recon"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = False


def _with_readme(app: Sphinx, page: str, source: list[str]) -> None:
    """The README is the front page, and the changelog another. Their links start one folder higher."""
    if name := {"index": "README.md", "changes": "CHANGELOG.md"}.get(page):
        text = (Path(app.srcdir).parent / name).read_text(encoding="utf-8")
        text = text.replace("](CHANGELOG.md)", "](docs/changes.md)")
        source[0] = re.sub(r"\]\((?!https:|#)", "](../", text).replace("](../docs/", "](") + source[0]


def _with_links(
    app: Sphinx, kind: str, name: str, subject: object, options: object, lines: list[str]
) -> None:
    """A page that a docstring names becomes a link."""
    lines[:] = [re.sub(r"docs/([\w-]+)\.md", r":doc:`\1`", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _with_links)
    app.connect("source-read", _with_readme)
