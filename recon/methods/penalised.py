"""Maximum likelihood with a total-variation prior, which smooths flat regions and keeps edges."""

import numpy as np

from recon.methods import posterior
from recon.methods.declaration import Angles, Method, views_for_a_fit
from recon.methods.problem import Problem
from recon.operators.total_variation import Flattener

_WEIGHT = 1.7  # of the prior at strength 1, in standard deviations of the likelihood's gradient

METHOD = Method(
    label="penalised likelihood",
    angles={"pet": Angles.ANY, "spect": Angles.ANY},
    cost=posterior.cost,
    options=posterior.Options,
    views_needed=views_for_a_fit,
    models=("scatter", "collimator"),
    auto_denoising="none",
    look=("#8C510A", "H"),
)


def reconstruct(problem: Problem, options: posterior.Options) -> np.ndarray:
    return posterior.most_probable(problem, lambda noise, _: Flattener(options.strength * _WEIGHT * noise))
