import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import recon

# Written by the first release. Never write it again: every later release must open these bytes.
VERSION_1 = Path(__file__).parent / "stores" / "version_1.zarr"
FILES = sorted(str(path.relative_to(VERSION_1)) for path in VERSION_1.rglob("*") if path.is_file())


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "copy.zarr")


def test_format_version_1_opens_whole():
    scan = recon.load(VERSION_1)
    assert (scan.name, scan.dims, scan.dtype) == ("sinogram", ("slice", "theta", "rho"), np.float32)
    np.testing.assert_array_equal(scan.values.ravel(), np.arange(64) / 4)
    np.testing.assert_array_equal(scan["rho"], np.arange(-7, 8, 2))
    np.testing.assert_array_equal(scan["theta"], np.arange(4) * np.pi / 2)
    assert scan["slice"].values.tolist() == [0, 2.5]
    assert [scan[dim].units for dim in scan.dims] == ["mm", "rad", "mm"]
    assert scan.attrs == {"units": "counts", "modality": "spect", "notes": ["größe"]}


def test_a_new_store_is_versioned_and_plain_xarray_reads_it(store):
    scan = recon.load(store) * 2
    recon.save(scan, store)
    dataset = xr.open_zarr(store, chunks=None)
    assert dataset.format_version == 1
    assert dataset["sinogram"].identical(scan) and recon.load(store).identical(scan)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("harm", ["lost", "cut short", "changed"])
def test_any_harm_to_any_file_is_noticed(store, name, harm):
    content = bytearray((store / name).read_bytes())
    if harm == "lost":
        (store / name).unlink()
    elif harm == "cut short":
        (store / name).write_bytes(content[: len(content) // 2])
    else:
        content[content.find(b"counts") if name == ".zmetadata" else -2] ^= 1
        (store / name).write_bytes(content)
    with pytest.raises(recon.InputError, match="damaged"):
        recon.load(store)


def test_a_newer_version_is_refused(store):
    (store / ".zattrs").write_text(json.dumps({"format": "spline-recon", "format_version": 2}))
    with pytest.raises(recon.InputError, match="format version 2, newer"):
        recon.load(store)


@pytest.mark.parametrize("version", [2, 3])
def test_a_copy_edited_with_xarray_is_read(tmp_path, version):
    edited = xr.open_zarr(VERSION_1, chunks=None).drop_encoding().isel(slice=[1])
    edited.to_zarr(tmp_path / "own.zarr", zarr_format=version, consolidated=version == 2)
    assert recon.load(tmp_path / "own.zarr").equals(edited["sinogram"])
