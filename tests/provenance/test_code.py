import ast

import numpy as np

from recon.core.paths import ROOT
from recon.provenance import code
from recon.provenance.code import _closure, _file, _imports


def test_the_pattern_finds_the_imports_that_pythons_parser_does():
    for path in [*ROOT.glob("recon/**/*.py"), *ROOT.glob("workflow/scripts/*.py")]:
        found = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {_file(alias.name) for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, path
                found |= {_file(f"{node.module}.{alias.name}") or _file(node.module) for alias in node.names}
        assert _imports(path) == found - {None}, path


def test_a_caller_of_one_kernel_depends_on_them_all():
    assert set(_closure({_file("recon.operators.gaussian")})) >= set(ROOT.glob("recon/kernels/*.py"))


def test_every_library_that_reads_a_file_or_computes_is_among_those_that_a_result_depends_on():
    versions = code.library_versions()
    assert {"pynrrd", "imagecodecs", "python-gdcm", "zarr", "matplotlib", *code.NUMERICAL} <= versions.keys()
    assert versions["numpy"] == np.__version__ and not {"snakemake", "torch", "pytest"} & versions.keys()
