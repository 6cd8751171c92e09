import pytest


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def spect(cli):
    """Reconstruct into out.nii without denoising. A warning fails the test unless one is expected.

    What it `refuses`, it must do all the same with --ignore-checks, and warn in the same words.
    """

    def run(*arguments, warns=False, refuses=False, code=0):
        words = ("spect", "--denoise", "none", "-o", "out.nii", "--force", *arguments)
        if refuses:
            cause, _, advice = cli(*words, code=1).removeprefix("Error: ").partition(" To go on")
            text = cli(*words, "--ignore-checks")
            assert "--ignore-checks" in advice and f"Warning:     {cause}" in text
            return text
        text = cli(*words, code=code)
        assert ("Warning" in text) == warns, text
        return text

    return run
