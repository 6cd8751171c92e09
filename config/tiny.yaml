# Every rule at a small size: for tests, and for trying a cluster.

paper:
  angles: 32
  bins: 25
  pet: {size: 40, phantoms: [shepp_logan]}
  spect: {size: 30, phantoms: [paper_myocardium]}
  chest: {phantoms: [myocardium]}

studies:
  convergence:
    orders: {methods: [spline, spline_5, fbp], vary: {bins: [17, 25, 33]}}
    orders_spect: null
    weighted: null
    pet: {phantoms: [smooth, myocardium], methods: [spline, fbp], vary: {bins: [17, 25, 33], views_per_bin: [0.5, 1, 2]}}
    spect: null
    gauss_panels: null
  sensitivity:
    counts: {phantoms: [myocardium], vary: {counts: [1e4, 1e6]}, fixed: {realisations: 2}}
    attenuation_strength: null
    map_scale: null
    map_shift: null
    centre_shift: null
    heart_budget: {samples: 4, methods: [osem], fixed: {angles: 16, bins: 25}}
    cardiac_orbit: null
    pet_blur: {phantoms: [myocardium], methods: [spline], vary: {detector_blur: [0, 2]}}
    pet_randoms: {phantoms: [myocardium], methods: [spline], vary: {randoms_fraction: [0, 0.5]}}
    pet_map_shift: null
    pet_truncation: null
    f_angles: null
    gauss_panels: null
    difference_step: null
    threshold: null
    averaging_radius: null
    averaging_blend: null
    averaging_rounds: null
    median_size: null
    ignored_effects: null
  comparison:
    methods: {phantoms: [myocardium], vary: {counts: [1e6]}, fixed: {realisations: 2}}
    contrast: {vary: {denoise: [0, 2]}, fixed: {realisations: 2}}
    faint_lesion: {methods: [weighted, osem], vary: {counts: [1e5], denoise: [0, 2]}, fixed: {angles: 32, bins: 25, realisations: 16}}
    recovery: {methods: [weighted, osem], vary: {denoise: [0, 2]}, fixed: {angles: 16, bins: 33, realisations: 2}, split: []}
    resolution: {methods: [osem], vary: {denoise: [0.8, 3]}, fixed: {angles: 32, bins: 25, realisations: 2}}
  league:
    spect:
      phantoms: drawn_200..201
      methods: [weighted, osem]
      vary: {counts: [1e5]}
      fixed: {angles: 24, bins: 25, realisations: 2}
      tune:
        phantoms: drawn_400
        vary:
          {denoise: [0, 2, 4], iterations: [1, 9, 81], strength: null, corrections: null, presmoothing: null, window: null, interpolate_views: null}
      split: []
      figures: {ssim: null}
    pet: null

claims: {attenuation_strengths: [0.5]}
geometry_checks: {phantoms: 1, counts: [2e6], angles: 48, bins: 48}
