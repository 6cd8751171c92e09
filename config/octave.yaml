# A program as a method, beside ours. It runs plain_fbp.m, which needs Octave:
#
#     recon reproduce . my-program --configfile config/octave.yaml

methods:
  octave:
    command: "octave-cli plain_fbp.m {input} {output} {band}"
    format: mat
    timeout: 600
    inputs: [] # It reads no file but those in its command.
    label: FBP in Octave

studies:
  my-program:
    cutoff:
      question: At which cutoff does a plain FBP come closest to automatic denoising?
      modality: pet
      phantoms: drawn_7
      methods: [octave, spline_auto]
      stages: unfiltered
      measures: relative_l2
      vary: {band: [0.3, 0.5, 0.7, 1.0]}
      fixed: {angles: 120, bins: 65, counts: 1e6, realisations: 2}
      split: []
