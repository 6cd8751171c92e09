"""A user's program, with all that the release 146e538 added."""

import numpy as np
from scipy.sparse.linalg import lsqr

import recon
from recon import simulate
from recon.phantoms.catalogue import phantom

chest = phantom("textured_3")
theta, rho = np.arange(32) * np.pi / 16, np.linspace(-16, 16, 25)
data, truth = simulate.sinogram(chest, theta, rho, chest.attenuation), simulate.image(chest, 25)
A = recon.Projector(data, simulate.image(chest.attenuation, 25), modality="spect", size=25, collimator=None)
fitted = lsqr(A.as_linear_operator(), data.values.ravel(), iter_lim=5)[0]
two_views = A.subset([1, 5]).forward(truth.values)
assert A.adjoint(data).sel(x1=4, x2=-4) > 0
