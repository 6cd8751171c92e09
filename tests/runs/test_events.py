from tests.running import command, on_a_terminal, run


def test_a_terminal_gets_a_bar_and_none_of_snakemakes_messages(tmp_path):
    shown = on_a_terminal(command(tmp_path, "results/arrays/pet/shepp_logan/phantom.zarr"))
    assert b"1/1" in shown and b"Done." in shown and b"jobid" not in shown
    assert "jobid" in (tmp_path / ".snakemake/recon.log").read_text()


def test_verbose_shows_snakemakes_messages(tmp_path):
    assert "Building DAG" in run(tmp_path, "results/arrays/pet/shepp_logan/phantom.zarr", "--verbose")
