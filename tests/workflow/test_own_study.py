import json
import re
import shutil

from recon.storage import integrity, tables
from tests.running import ROOT, planned, run


def test_the_worked_example_from_config_to_latex(tmp_path):
    for name in ("own.py", "own.yaml"):
        shutil.copy(ROOT / "config" / name, tmp_path)
    (tmp_path / "journal.mplstyle").write_text("grid.color: abcdef\n")
    (tmp_path / "own.yaml").write_text("style: journal.mplstyle\n" + (tmp_path / "own.yaml").read_text())
    words, results = ("report", "--configfile", tmp_path / "own.yaml"), tmp_path / "run/results"
    run(tmp_path / "run", *words)
    assert sorted(path.name for path in results.glob("tables/*.csv")) == ["my-fbp.csv", "my-mlem.csv"]
    steps = tables.read_csv(results / "tables/my-mlem.csv").query("method == 'mlem'")
    assert (
        steps.seconds.is_monotonic_increasing and steps.relative_l2.iloc[-1] < steps.relative_l2.iloc[0] / 2
    )
    errors = (
        tables.read_csv(results / "tables/my-fbp.csv").query("counts == 1e7").set_index("method").relative_l2
    )
    assert errors.max() < 0.15 and errors.idxmin() == "spline_auto"
    latex = (results / "tables/my-fbp.tex").read_text()
    assert "method & counts & " in latex and "relative L2 error" in latex and "peak" in latex
    assert "ten-line FBP & $10^{5}$ & $0.2" in latex
    assert ">ten-line FBP</text>" in (results / "figures/my-fbp/noise-error.svg").read_text()
    page = re.sub(r'src="data:[^"]*"', "", (results / "report.html").read_text())
    assert "<dt>FBP</dt>" in page and not re.search("Fokas|Figure 1|Chang|NEMA|claims|default settings", page)
    assert "#abcdef" in (results / "figures/my-fbp/noise-error.svg").read_text()
    manifest = json.loads((results / "manifest.json").read_text())
    assert manifest["inputs"]["own.py:plain_fbp"] == integrity.file_checksum(tmp_path / "own.py")

    (tmp_path / "journal.mplstyle").write_text("grid.color: fedcba\n")
    jobs = planned(tmp_path / "run", "report", base=tmp_path / "own.yaml")
    assert "_finish.my-fbp.noise" in jobs and "sweep_part" not in jobs
    with (tmp_path / "own.py").open("a") as file:
        file.write("\n\ndef plain_fbp(sinogram, attenuation, size, cutoff):\n    return {}[cutoff]\n")
    assert planned(tmp_path / "run", "report", base=tmp_path / "own.yaml")["sweep_part"] == 2
    printed = run(tmp_path / "run", *words, code=1)
    assert (
        "method=plain" in printed
        and "return {}[cutoff]" in printed
        and "snakemake/" not in printed.split("KeyError")[0]
    )
