import pytest


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def spect(cli):
    """Reconstruct into out.nii without denoising. A warning fails the test unless one is expected."""

    def run(*arguments, warns=False, code=0):
        text = cli("spect", "--denoise", "none", "-o", "out.nii", "--force", *arguments, code=code)
        assert ("Warning" in text) == warns, text
        return text

    return run
