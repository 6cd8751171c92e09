import subprocess
import sys

_PROGRAM = """
import warnings
from recon.operators.materials import coefficient

warnings.simplefilter("always", UserWarning)
coefficient("water", 140)
for _ in range(2):
    warnings.warn("mind the scan")
"""


def test_loading_the_tables_hides_no_later_warning():
    done = subprocess.run([sys.executable, "-c", _PROGRAM], capture_output=True, text=True, check=True)
    assert done.stderr.count("UserWarning: mind the scan") == 2
