"""Take one name from a module, running only the statements that it depends on.

A method's file holds both its declaration and its code. The code imports numba, which takes over a second,
and neither `recon --help` nor the planning of a run should wait for that.
"""

import ast
import re
from pathlib import Path


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = set()
    for node in ast.walk(statement):
        if isinstance(node, ast.alias):
            names.add((node.asname or node.name).partition(".")[0])
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
    return names


def value_in(file: Path, name: str, package: str) -> object:
    """None if the module, which lies in `package`, does not assign to the name."""
    source = file.read_text(encoding="utf-8")
    if not re.search(rf"(?m)^{name}\b", source):
        return None
    statements = ast.parse(source, file).body
    defined, used, needed = (
        [_defined(statement) for statement in statements],
        {name, "annotations"},
        set[int](),
    )
    while more := [k for k, names in enumerate(defined) if names & used and k not in needed]:
        needed.update(more)
        used |= {node.id for k in more for node in ast.walk(statements[k]) if isinstance(node, ast.Name)}
    namespace: dict[str, object] = {"__name__": package, "__package__": package, "__file__": str(file)}
    exec(compile(ast.Module([statements[k] for k in sorted(needed)], []), file, "exec"), namespace)
    return namespace.get(name)
