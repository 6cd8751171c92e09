import importlib.util
import pickle

import numpy as np
import pytest

import recon
from tests.scenes import scan


def scans(count=3, **fixed):
    fixed = {"angles": 10, "bins": 9, "method_attenuation": "map"} | fixed
    return recon.sweep(modality="spect", phantoms=f"drawn_0..{count - 1}", fixed=fixed)


def projector(data, **options):
    return recon.Projector(data["sinogram"], data["method_attenuation_map"], **options)


@pytest.fixture
def torch():
    found = pytest.importorskip("torch")
    found.manual_seed(0)
    return found


def test_without_torch_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="-m pip install torch"):
        recon.Projector(np.zeros((10, 9))).as_torch()


@pytest.mark.outside
@pytest.mark.parametrize("collimator", [None, "siemens-lehr"])
@pytest.mark.parametrize("batch", [(), (2,), (2, 1), (2, 1, 2)])
def test_gradients_to_second_order(torch, collimator, batch):
    A = projector(scans(2), collimator=collimator).as_torch()
    for function, shape in ((A, (9, 9)), (A.adjoint, (10, 9)), (lambda x: A.adjoint(A(x) ** 2), (9, 9))):
        values = torch.rand(*batch, *shape, dtype=torch.float64, requires_grad=True)
        assert torch.autograd.gradcheck(function, values, check_forward_ad=True, fast_mode=len(batch) > 1)
        assert torch.autograd.gradgradcheck(function, values, fast_mode=len(batch) > 1)


@pytest.mark.outside
def test_it_works_under_torchs_function_transforms(torch):
    A = projector(scans(2)).as_torch()
    images = torch.rand(2, 3, 9, 9, dtype=torch.float64)
    assert torch.equal(torch.vmap(A, in_dims=1)(images), A(images.transpose(0, 1)))
    expected = torch.autograd.functional.jacobian(A, images[:, 0])
    for jacobian in (torch.func.jacrev, torch.func.jacfwd):
        torch.testing.assert_close(jacobian(A)(images[:, 0]), expected)


@pytest.mark.outside
@pytest.mark.parametrize("order", [(..., "theta", "rho"), ("rho", "realisation", "theta", "phantom")])
def test_each_sample_has_its_own_map(torch, order):
    data = scans(angles=24, bins=21)
    A = recon.Projector(data["sinogram"].transpose(*order), data["method_attenuation_map"]).as_torch()
    images = torch.tensor(data["truth"].values)
    alone = [projector(data.isel(phantom=k, realisation=0)) for k in range(3)]
    expected = np.array([one.forward(image.numpy()) for one, image in zip(alone, images, strict=True)])
    back = np.array([one.adjoint(values) for one, values in zip(alone, expected, strict=True)])
    for index in (np.s_[:], np.s_[:, None], np.s_[None]):
        np.testing.assert_allclose(A(images[index]), expected[index], 1e-12)
        np.testing.assert_allclose(A.adjoint(torch.tensor(expected)[index]), back[index], 1e-12)
    np.testing.assert_allclose(A(torch.stack([images, 2 * images]))[1], 2 * expected, 1e-12)
    with pytest.raises(recon.InputError, match="a map of its own"):
        A(images[:, None].expand(3, 2, 21, 21))


@pytest.mark.outside
def test_types_subsets_and_devices(torch):
    whole = projector(scans(1).isel(phantom=0, realisation=0))
    A, images = pickle.loads(pickle.dumps(whole.as_torch())), torch.rand(2, 3, 9, 9)
    assert isinstance(A, torch.nn.Module) and not A.state_dict()
    for dtype in (torch.float64, torch.float32, torch.bfloat16):
        found = A(images.to(dtype))
        assert found.dtype == dtype
        np.testing.assert_allclose(found.double(), whole.forward(images.double().numpy()), 0.02)
    torch.testing.assert_close(whole.subset([7, 2]).as_torch()(images), A(images)[..., [7, 2], :])
    assert A(images[:0]).shape == (0, 3, 10, 9)
    for wrong, message in (
        (images.to("meta"), "device meta"),
        (images[..., :8], "sizes"),
        (images.numpy(), "tensors"),
    ):
        with pytest.raises(recon.InputError, match=message):
            A(wrong)


@pytest.mark.outside
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_in_a_data_loaders_workers(torch, start):
    A = projector(scans(1).isel(phantom=0, realisation=0)).as_torch()
    images = list(torch.rand(4, 9, 9))
    expected = A(torch.stack(images))  # The kernels have then run in the parent.
    loader = torch.utils.data.DataLoader(
        images, batch_size=None, collate_fn=A, num_workers=2, multiprocessing_context=start, timeout=300
    )
    torch.testing.assert_close(torch.stack(list(loader)), expected)


@pytest.mark.outside
def test_the_compiler_changes_nothing(torch):
    data = scan("pet", "drawn_0", 48, 25)[0]
    projector = recon.Projector(data, modality="pet")
    module = projector.as_torch()

    def step(weight):
        start = torch.tensor(recon.reconstruct_pet(data).values)
        plain = torch.tensor(projector.forward(start.numpy()))
        loss = (module.adjoint(module(weight * start) - plain) ** 2).sum()
        return loss, torch.autograd.grad(loss, weight)[0]

    weight = torch.tensor(0.7, dtype=torch.float64, requires_grad=True)
    torch.testing.assert_close(torch.compile(step, backend="eager")(weight), step(weight))


@pytest.mark.outside
def test_a_gradient_is_not_lost_in_silence(torch):
    with pytest.raises(recon.InputError, match="as_torch"):
        recon.Projector(np.zeros((24, 17))).forward(torch.ones(17, 17, requires_grad=True))
