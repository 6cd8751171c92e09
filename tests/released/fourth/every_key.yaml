# A user's config, with every key that the release 0.3.0 added.
paper: null
claims: null
geometry_checks: null
methods:
  net:
    function: "functions.py:net"
    timeout: 600
    train: {function: "functions.py:train", phantoms: drawn_10..11, seed: 5, runtime: 5, mem_mb: 500}
measures:
  top: {function: "functions.py:top", ideal: 1}
studies:
  convergence: null
  sensitivity: null
  comparison: null
  league: null
  fourth:
    tuned:
      modality: spect
      phantoms: drawn_0..1
      methods: [net, osem]
      stages: unfiltered
      measures: [relative_l2, top, region_error]
      vary: {threshold: [0.5, 2]}
      fixed: {angles: 24, bins: 17, start_angle: 10, method_attenuation: map}
      tune: {phantoms: drawn_5, measure: relative_l2, vary: {iterations: [1, 3]}}
      split: []
      figures: {league: {kind: summary}}
