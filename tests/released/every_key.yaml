# A user's config, with every key of release 0.1.0.
results: out
seed: 3
scans: config/scans.tsv
phantoms:
  water: {field_radius: 160, length_unit: mm, units: 1/mm, shapes: [{kind: ellipse, value: 0.015, centre: [0, 0], semi_axes: [150, 110]}]}
  spot:
    field_radius: 160
    length_unit: mm
    attenuation: water
    shapes: [{kind: bump, value: 4, centre: [20, -30], semi_axes: [30, 20], angle: 30, region: lesion}]
paper:
  angles: 200
  bins: 20
  pet: {size: 20, phantoms: [thorax_a]}
  spect: {size: 20, phantoms: [spot, myocardium]}
  f_angles: 10
  gauss_panels: 2
  difference_step: 0.5
filters: {threshold: 0.1, averaging: blend, averaging_parameter: 0.5, averaging_rounds: 2, median_size: 5}
methods:
  quick: {method: osem, iterations: 2, subsets: 4, start: spline}
studies:
  sensitivity: {counts: null}
  mine:
    a:
      modality: spect
      phantoms: [spot, drawn_7]
      methods: [quick, spline_5, spline_auto, fbp_hann, chang_hann, osem_smoothed, paper]
      stages: [unfiltered, filtered]
      vary: {angles: [16, 32], bins: [17, 33], denoise: [none, 2]}
      fixed: {
        arc: 360, bin_average: true, counts: 1e5, seed: 1, realisations: 2, attenuation_strength: 0.5, map_scale: 1.1,
        map_shift: 2, centre_shift: 0.5, size: bins, degree: 3, f_angles: all, gauss_panels: 1, difference_step: 1,
        window: hann, iterations: 3, subsets: 2, start: uniform, threshold: 0, averaging: radius,
        averaging_parameter: 0.01, averaging_rounds: 1, median_size: 3}
      split: [phantom, method]
      caption: Words.
      figures:
        a: {kind: curves, x: bins, best: [denoise], at: {angles: 16}, measures: [relative_l2, max_error, psnr, ssim, ringing]}
        b: {kind: convergence, x: angles, caption: More words.}
        c: {kind: heat_map, x: bins, y: angles}
        d: {kind: bars, measures: [bias, roughness, hot_contrast, cold_contrast, seconds]}
        e: {kind: trade_off, x: denoise}
        f: {kind: gallery}
claims: {attenuation_strengths: [0.5, 1], spectral_order: 3, error_ratio: 1.2, ringing_ratio: 0.6, activity_kept: 0.8, accurate_error: 0.3}
geometry_checks: {phantoms: 2, counts: [1e6], angles: 32, bins: 32}
verify: {reference: shipped, relative: 0.01, absolute: 0}
benchmark: {rounds: 1, threads: 1}
