"""The terms that a report may use. It explains those that it does use."""

import re

# By a pattern that finds the term: its name, and what it means.
_TERMS = {
    r"\bPET\b": (
        "PET",
        "Positron emission tomography, which finds an image of a tracer from its line integrals.",
    ),
    r"\bSPECT\b": (
        "SPECT",
        "Single photon emission computed tomography, in which the attenuation depends on a source's depth.",
    ),
    r"[Pp]hantom": ("phantom", "A simulated object, whose true image is known."),
    r"\bviews\b": (
        "view, bin",
        "A view is the detector's reading at one angle. A bin is one of its elements.",
    ),
    r"realisation": ("realisation", "One draw of the counting noise."),
    r"flat chest": ("flat chest", "A random chest whose organs each have one value."),
    r"textured chest": ("textured chest", "A random chest whose organs have a smooth texture."),
    r"\bGaussians\b": ("Gaussians", "An analytic phantom, with no edges."),
    r"myocardium|\bring\b": ("myocardium", "A chest in which the heart's wall is a hot region, the ring."),
    r"NEMA": ("NEMA IEC body", "The standard test object of emission tomography, with six hot spheres."),
    r"lehr": ("lehr", "A low-energy, high-resolution collimator."),
    r"\bmap\b": ("map", "An image of the attenuation, as X-ray computed tomography (CT) gives it."),
    r"the paper's method": (
        "the paper's method",
        "The exact formula of Fokas, Iserles and Marinakis, computed as they did.",
    ),
    r"\bspline\b": ("spline", "The exact inversion formula, with splines and without numerical shortcuts."),
    r"“spectral”": ("spectral", "The exact inversion formula, with band-limited interpolation."),
    r"weighted inverse": (
        "weighted inverse",
        "A form of the exact formula for SPECT that amplifies noise less.",
    ),
    r"denoised": ("denoised", "Followed by a denoising that chooses its own strength from the data."),
    r"\bFBP\b": ("FBP", "Filtered back-projection, which corrects no attenuation in SPECT."),
    r"\bChang\b": ("Chang", "Filtered back-projection with Chang's approximate correction for attenuation."),
    r"\bOSEM\b": ("OSEM", "Ordered-subsets expectation maximisation, the usual iterative method of clinics."),
    r"penalised likelihood": (
        "penalised likelihood",
        "An iterative method whose prior, total variation, keeps edges.",
    ),
    r"relative-difference": (
        "relative-difference prior",
        "An iterative method with the prior of clinical scanners.",
    ),
    r"\border \d": ("order", "An error of order p falls as the step to the power p."),
    r"FWHM": ("FWHM", "Full width at half maximum."),
    r"PSNR": ("PSNR", "Peak signal-to-noise ratio, in decibels."),
    r"SSIM": ("SSIM", "Structural similarity, which is 1 for the true image."),
    r"told less": ("told less", "The method lacks something that the others are given."),
}


def used_in(text: str) -> list[tuple[str, str]]:
    return sorted(
        (term for pattern, term in _TERMS.items() if re.search(pattern, text)),
        key=lambda term: term[0].lower(),
    )
