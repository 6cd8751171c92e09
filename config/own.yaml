# A study of one's own, alone. It runs the code in own.py, which needs scikit-image:
#
#     recon reproduce . report --configfile config/own.yaml

shipped: false

methods:
  skimage: {function: "own.py:scikit_image", filter_name: hann, label: "scikit-image, Hann window"}
  plain: {function: "own.py:plain_fbp", cutoff: 0.5, label: "ten-line FBP"}
  mlem: {function: "own.py:mlem", label: "ten-line MLEM"}

measures:
  peak: {function: "own.py:peak_ratio"}

studies:
  my-fbp:
    noise:
      question: Does a plain FBP keep up with automatic denoising?
      modality: pet
      phantoms: drawn_7
      methods: [spline_auto, skimage, plain]
      stages: unfiltered
      measures: [relative_l2, peak]
      vary: {counts: [1e5, 1e6, 1e7]}
      fixed: {angles: 120, bins: 65, realisations: 8}
      split: []
      keep: images
  my-mlem:
    steps:
      question: How many iterations does MLEM need, and how long do they take?
      modality: spect
      phantoms: textured_7
      methods: [mlem, osem]
      stages: unfiltered
      measures: relative_l2
      vary: {iterations: [1, 2, 4, 8, 16, 32, 64]}
      fixed: {angles: 64, bins: 65, counts: 1e6, realisations: 2}
      split: []
      figures:
        iterations: {kind: curves}
        time: {kind: curves, x: seconds}
