# The default studies at the size of a cluster: to 1024 bins, 100 realisations and 200 phantoms.

studies:
  convergence:
    pet: &convergence
      methods: [spline, spline_5]
      vary: {bins: [32, 64, 128, 256, 512, 1024], views_per_bin: [0.25, 0.5, 1, 2, 4, 8]}
      split: [phantom, bins]
    spect: *convergence
  sensitivity:
    counts:
      vary: {counts: [1e4, 3e4, 1e5, 3e5, 1e6, 3e6, 1e7, 3e7, 1e8]}
      fixed: {realisations: 100}
      split: [counts]
  comparison:
    methods: {fixed: {realisations: 100}, split: [phantom, counts]}
    contrast: {fixed: {realisations: 100}, split: []}
    faint_lesion: {fixed: {angles: 120, bins: 128, realisations: 100}, split: [counts]}
    recovery: {fixed: {angles: 120, bins: 145, realisations: 20}, split: [method_collimator]}
  league:
    spect: &league
      phantoms: [drawn_200..299, textured_300..399]
      vary: {counts: [3e4, 1e5, 1e6, 1e7]}
      fixed: {angles: 120, bins: 128, realisations: 4}
      tune: {phantoms: [drawn_400..415, textured_500..515]}
      split: [method, counts]
    pet: *league

claims: {attenuation_strengths: [0.125, 0.25, 0.375, 0.5, 0.75]}
geometry_checks: {phantoms: 100, counts: [5e4, 2e5, 2e6]}
