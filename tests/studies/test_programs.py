"""A program is a method."""

import shlex
import shutil
import sys

import numpy as np
import pytest

from recon import InputError
from recon.runs.config.files import read_config
from tests.running import ROOT
from tests.studies.own import flat, levels, write

PYTHON = shlex.quote(sys.executable)
OSEM = """
import sys, scipy.io, xarray as xr, recon
source, target = sys.argv[1:3]
given = scipy.io.loadmat(source, squeeze_me=True) if source.endswith("mat") else np.load(source)
coords = {"theta": given["theta"], "rho": given["rho"]}
def labelled(name): return xr.DataArray(given[name], coords).assign_coords(radius=float(given["radius"]))
image = recon.reconstruct_spect(
    labelled("sinogram"), labelled("attenuation"), method="osem", scatter=labelled("scatter"),
    collimator=dict(zip(("sigma0", "slope"), given["collimator"].tolist())), size=int(given["size"]),
    options={"iterations": int(sys.argv[3])},
).values
scipy.io.savemat(target, {"image": image}) if source.endswith("mat") else np.savez(target, image=image)
"""


def program(study, command, sweep=None, **entry):
    return flat(study, sweep, methods={"mine": {"command": command, **entry}})


@pytest.mark.parametrize("format", ["npz", "mat"])
def test_the_same_osem_scores_the_same_as_a_program(study, tmp_path, format):
    write(tmp_path, OSEM, "osem.py")
    fixed = {"scatter_fraction": 0.3, "collimator": {"sigma0": 0.2, "slope": 0.03}, "iterations": 3}
    sweep = {"modality": "spect", "phantoms": "myocardium", "methods": ["mine", "osem"], "fixed": fixed}
    command = f"{PYTHON} osem.py {{input}} {{output}} {{iterations}}"
    done = program(study, command, sweep | {"measures": "relative_l2"}, format=format)
    theirs, ours = done.measures.relative_l2.values.ravel()
    assert theirs == pytest.approx(ours, abs=1e-4) and not done.sweep.caveats


@pytest.fixture
def copier(tmp_path):
    """A program that copies the image that its first word names, and keeps its words."""
    (tmp_path / "copy").write_text('#!/bin/sh\ncp "${1#--from=}" "$2"; shift 2; printf "%s\\n" "$@" > words')
    (tmp_path / "copy").chmod(0o755)
    for level in (1, 2):
        np.savez(tmp_path / f"{level}.npz", image=np.full((21, 21), level))
    return tmp_path / "copy"


def test_values_stay_words_and_no_shell_reads_them(study, tmp_path, copier):
    text = "two words; $(touch made) {output} 'a"
    command = "./copy 1.npz {output} {text} --gain={gain} {on} {size} {{x}} {gain:.2f} *"
    program(study, command, text=text, gain=1.0, on=True)
    words = (tmp_path / "words").read_text().splitlines()
    assert (
        words == [text, "--gain=1.0", "true", "21", "{x}", "1.00", "*"] and not (tmp_path / "made").exists()
    )


def test_the_program_and_the_files_that_it_is_given_are_inputs(study, tmp_path, copier):
    def done():
        return program(study, "./copy --from={level}.npz {output}", {"vary": {"level": [1, 2]}}, inputs=[])

    assert levels(done()) == [1, 2] and done().cache.computed == 0
    np.savez(tmp_path / "2.npz", image=np.full((21, 21), 5))
    assert levels(done()) == [1, 5]
    copier.write_text('#!/bin/sh\ncp 1.npz "$2"')
    assert levels(done()) == [1, 1]


@pytest.mark.parametrize(
    ("command", "entry", "cause"),
    [
        (
            "sh -c 'echo no licence; exit 4' {output}",
            {},
            r"(?s)method=mine: sh ended .* status 4.*no licence",
        ),
        ("sh -c 'echo begun; sleep 600' {output}", {"timeout": 0.3}, r"(?s)timeout of 0.3 s.*begun"),
        ("sh -c 'kill -SEGV $$' {output}", {}, "SIGSEGV"),
        ("true {output}", {}, "without writing"),
        ("cp copy {output}", {"format": "mat"}, "no readable mat file"),
        ("cp {input} {output}", {}, "must write the array `image`"),
        ("true {input}", {}, "must have the field {output}"),
        ("true {output} {beta}", {}, "gives no beta"),
        ("true {output} {beta}", {"btea": 1}, "did you mean beta"),
        ("true {output} > log", {}, "No shell"),
        ("true {output} {1}", {}, "Double any other brace"),
        ("true '{output}", {}, "No closing quotation"),
        ("true {output}", {"format": "csv"}, "one of npz, mat"),
        ("true {output}", {"timeout": 0}, "above 0"),
        ("copy {output}", {}, r"write \./copy"),
        ("./1.npz {output}", {}, "may not be executed"),
    ],
)
def test_a_mistake_or_a_failure_is_named(study, copier, command, entry, cause):
    with pytest.raises(InputError, match=cause):
        program(study, command, **entry)


@pytest.mark.outside
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_the_octave_example_gives_the_image_of_the_same_method_in_python(study):
    methods = read_config(ROOT / "config/octave.yaml")["methods"] | {
        "plain": read_config(ROOT / "config/own.yaml")["methods"]["plain"]
    }
    sweep = {"phantoms": "drawn_7", "methods": list(methods), "measures": "relative_l2"}
    # This cutoff lies between two frequencies, so rounding does not decide which are kept.
    done = study(
        sweep | {"vary": {"cutoff": [0.71], "band": [0.71]}, "fixed": {"angles": 90, "bins": 65}},
        methods=methods,
    )
    in_octave, in_python = done.measures.relative_l2.values.ravel()
    assert in_octave == pytest.approx(in_python, rel=1e-6) and in_octave < 0.3
