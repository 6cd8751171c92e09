"""Draw the pipeline from Snakemake's graph of its rules: `python docs/rule_graph.py`. It needs Graphviz."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

_DOCS = Path(__file__).resolve().parent
_LOOK = """
graph [rankdir=LR, bgcolor=white, ranksep=0.3, nodesep=0.15, pad=0.1]
node [shape=box, style="rounded,filled", color="#0072B2", fillcolor="#E8F1F8", height=0.3]
node [fontname=Helvetica, fontsize=12]
edge [color="#777777", arrowsize=0.6]
"""


def edges(folder: Path) -> list[tuple[str, str]]:
    """From each rule to those that take its outputs, for the target `report`."""
    config = _DOCS.parent / "config/tiny.yaml"
    words = ["report", "--rulegraph", "dot", "-s", _DOCS.parent / "Snakefile", "--configfile", config]
    text = subprocess.check_output(
        [sys.executable, "-m", "snakemake", *map(str, words)], cwd=folder, text=True
    )
    # Each sweep and each study has a rule of its own to finish it. One box stands for each kind.
    text = re.sub(
        r'_finish\.[\w-]+"', 'finish_study"', re.sub(r"_finish\.[\w-]+\.[\w-]+", "finish_sweep", text)
    )
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', text))
    found = {(names[one], names[other]) for one, other in re.findall(r"(\d+) -> (\d+)", text)}
    # The report reads nearly everything, so only the ends of the chains lead to it.
    inner = {one for one, other in found if other != "report"}
    return sorted((one, other) for one, other in found if other != "report" or one not in inner)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        arrows = "\n".join(f"{one} -> {other}" for one, other in edges(Path(name)))
    command = ["dot", "-Tsvg", "-o", str(_DOCS / "images/rules.svg")]
    subprocess.run(command, input=f"digraph rules {{{_LOOK}{arrows}}}", text=True, check=True)
