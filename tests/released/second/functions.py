"""A user's functions, written against the release 0c7e312."""

import recon


def scaled(sinogram, attenuation, size, gain):
    return gain * recon.reconstruct_spect(sinogram, attenuation, size=size)


def without_size(sinogram, attenuation):
    return recon.reconstruct_spect(sinogram, attenuation, method="chang").values


def any_keywords(sinogram, attenuation, **options):
    return options["gain"] * recon.reconstruct_spect(
        sinogram, attenuation, method="osem", size=options["size"]
    )


def peak(image, truth, power=1):
    return (image.max() / truth.max()) ** power
