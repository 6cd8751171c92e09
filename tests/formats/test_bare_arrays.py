import pickle
import tracemalloc

import h5py
import numpy as np
import pytest
import tifffile
from scipy import io

import recon

VALUES = np.random.default_rng(3).uniform(size=(40, 64))


def hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["entry/data"] = values


def matlab_73(path, values):
    """MATLAB writes a block of text first, and its arrays' axes in reverse."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("g", data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.npy": np.save,
    "fortran.npy": lambda path, values: np.save(path, np.asfortranarray(values).astype(">f8")),
    "a.npz": lambda path, values: np.savez_compressed(path, g=values, note=np.arange(3)),
    "a.mat": lambda path, values: io.savemat(path, {"g": values, "title": "scan"}),
    "struct.mat": lambda path, values: io.savemat(path, {"s": {"g": values}}, do_compression=True),
    "v73.mat": matlab_73,
    "a.h5": hdf5,
    "a.tif": tifffile.imwrite,
    "lzw.TIFF": lambda path, values: tifffile.imwrite(path, values, compression="lzw"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_an_array_keeps_its_values_and_axes(tmp_path, name):
    WRITERS[name](tmp_path / name, VALUES)
    scan = recon.load(tmp_path / name, convention="paper")
    assert scan.dims == ("theta", "rho")
    np.testing.assert_array_equal(scan, VALUES)


@pytest.mark.parametrize("name", WRITERS)
def test_a_stack_needs_its_layout(tmp_path, name):
    stack = np.stack([VALUES * k for k in range(1, 6)], axis=1)
    WRITERS[name](tmp_path / name, stack)
    with pytest.raises(recon.InputError, match="--layout"):
        recon.load(tmp_path / name, convention="paper")
    scan = recon.load(tmp_path / name, convention="paper", layout="views,slices,bins")
    np.testing.assert_array_equal(scan.isel(slice=1), 2 * VALUES)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0.001, 0.5, 0.9])
def test_a_truncated_file_is_refused(tmp_path, name, kept):
    path = tmp_path / name
    WRITERS[name](path, VALUES)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(recon.InputError, match="truncated"):
        recon.load(path)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    np.savez(tmp_path / "b.npz", g=np.full((8, 8), None))
    (tmp_path / "c.npy").write_bytes(pickle.dumps(VALUES))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(recon.InputError, match="pickled"):
            recon.load(tmp_path / name)


@pytest.mark.parametrize(("side", "cause"), [(4000, "truncated"), (10**6, "limit")])
def test_a_false_size_takes_no_memory(tmp_path, side, cause):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (side,) * 2}
        )
    tracemalloc.start()
    with pytest.raises(recon.InputError, match=cause):
        recon.load(tmp_path / "a.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_several_arrays_are_asked_about_and_stored_angles_used(tmp_path):
    theta = 1 - np.arange(40) * np.pi / 40
    np.savez(tmp_path / "a.npz", emission=VALUES, scatter=2 * VALUES, theta=np.rad2deg(theta))
    with pytest.raises(recon.InputError, match=r"--variable.*emission.*scatter"):
        recon.load(tmp_path / "a.npz")
    scan = recon.load(tmp_path / "a.npz", variable="scatter")
    np.testing.assert_array_equal(scan, 2 * VALUES)
    np.testing.assert_allclose(scan.theta, theta)
