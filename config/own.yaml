# A study of one's own, alone. It runs the code in own.py, which needs scikit-image:
#
#     recon reproduce . report --configfile config/own.yaml

methods:
  skimage: {function: "own.py:scikit_image", filter_name: hann, label: "scikit-image, Hann window"}
  plain: {function: "own.py:plain_fbp", cutoff: 0.5, label: "ten-line FBP"}

measures:
  peak: {function: "own.py:peak_ratio"}

studies:
  my-fbp:
    noise:
      question: Does a plain FBP keep up with automatic denoising?
      modality: PET
      phantoms: drawn_7
      methods: [spline_auto, skimage, plain]
      stages: unfiltered
      measures: [relative_l2, peak]
      vary: {counts: [1e5, 1e6, 1e7]}
      fixed: {angles: 120, bins: 65, realisations: 8}
      split: []
      keep: images
  convergence: null
  sensitivity: null
  comparison: null

paper: null
claims: null
geometry_checks: null
