# The default settings. A config of your own holds only what differs: maps are merged into these,
# lists replace them, and null removes a part, a study, a sweep or a figure.
# docs/workflow.md lists the keys.

shipped: true # false leaves out our paper, claims, geometry checks and studies
results: results
seed: 0
scans: config/scans.tsv

# Additions to the shipped phantoms, or replacements for them (docs/phantoms.md).
phantoms: {}

paper:
  angles: 200
  bins: 100
  pet: {size: 500, phantoms: [thorax_a, thorax_b, shepp_logan]}
  spect: {size: 140, phantoms: [paper_cold_lungs, paper_hot_discs, paper_myocardium]}
  # The same at a real chest's attenuation, for the companion figures and the verdicts.
  chest: {phantoms: [cold_lungs, hot_discs, myocardium]}
  # Of the `paper` method.
  f_angles: all
  gauss_panels: 1
  difference_step: 1

filters:
  threshold: 0.05
  averaging: radius
  averaging_parameter: 0.005
  averaging_rounds: 5
  median_size: 3

# Methods with some settings held, for sweeps to name beside spline, weighted, osem and the others.
methods:
  spline_5: {method: spline, degree: 5, label: "spline, degree 5"}
  spline_auto: {method: spline, denoise: auto}
  paper_16: {method: paper, gauss_panels: 16, label: "the paper's method, 16 Gauss panels"}
  fbp_hann: {method: fbp, window: hann, label: "FBP, Hann window"}
  fbp_cubic: {method: fbp, interpolation: cubic, label: "FBP, cubic"}
  fbp_quintic: {method: fbp, interpolation: quintic, label: "FBP, quintic"}
  chang_hann: {method: chang, window: hann, label: "Chang, Hann window"}
  osem_smoothed: {method: osem, iterations: 4, subsets: 8, denoise: 0.8, label: "OSEM, smoothed"}
  osem_auto: {method: osem, denoise: auto, label: "OSEM, denoised"}
  penalised_plain: {method: penalised, denoise: none, label: penalised likelihood}
  osem_10: {method: osem, iterations: 10, label: "OSEM, 10 iterations"}
  osem_25: {method: osem, iterations: 25, label: "OSEM, 25 iterations"}
  # For the study of what each ignored effect costs.
  all_modelled: {<<: &camera {method: osem, iterations: 6, denoise: 0.6}, label: nothing ignored}
  no_collimator_model: {<<: *camera, method_collimator: none, label: collimator ignored}
  no_scatter_model: {<<: *camera, method_scatter_fraction: 0, label: scatter ignored}
  no_attenuation_model: {<<: *camera, map_scale: 0, label: attenuation ignored}
  map_low: {<<: *camera, map_scale: 0.9, label: map 10% low}
  map_shifted: {<<: *camera, map_shift: 1, label: map shifted by 1 cm}
  centre_off: {<<: *camera, centre_shift: 1, label: centre off by a bin}

# Your own measures (docs/own.md).
measures: {}

# A caption says how to read its figure, and repeats no setting: the report words those, and the answer, itself.
studies:
  convergence:
    orders: &orders
      group: With which order does the error fall, as views and bins grow together?
      question: With which order does PET's error fall?
      modality: pet
      measures: [relative_l2, max_error]
      phantoms: [gaussians, myocardium]
      methods: [spline, spline_5, spectral, fbp, fbp_cubic, fbp_quintic]
      stages: [unfiltered]
      vary: {bins: [25, 35, 49, 69, 97, 137, 193, 273, 385]}
      # Over half a turn, no line is measured twice.
      fixed: {views_per_bin: 2, arc: 180, bin_average: at_edges}
      split: []
      figures:
        bins:
          kind: convergence
          x: bins
          orders: {spline: 3.5, spline_5: 5.5, fbp: 2, fbp_cubic: 4, fbp_quintic: 6}
          caption: The dotted lines have the slopes that theory gives. At edges that is 1/2 for every method.
    orders_spect:
      <<: *orders
      question: With which order does SPECT's error fall?
      modality: spect
      methods: [spline, spline_5, spectral]
      fixed: {views_per_bin: 2, bin_average: at_edges}
      split: [phantom]
      figures:
        bins:
          kind: convergence
          x: bins
          orders: {spline: 3.5, spline_5: 5.5}
          caption: The dotted lines have the slopes that theory gives.
    weighted:
      <<: *orders
      question: Does the weighted inverse converge?
      modality: spect
      methods: [weighted]
      vary: {bins: [69, 97, 137, 193, 273, 385, 545, 769]}
      fixed: {views_per_bin: 1, bin_average: at_edges}
      figures:
        bins: {kind: convergence, x: bins, orders: {weighted: 2}, caption: "It takes a fixed number of steps, which leaves a floor."}
    pet: &views
      group: How many views are needed?
      question: How many views does PET need for each bin, over half a turn?
      modality: pet
      measures: &usual
        [relative_l2, max_error, psnr, ssim, ringing, bias, roughness, hot_contrast, cold_contrast, seconds, total]
      phantoms: [smooth, myocardium, hot_discs]
      methods: [spline]
      stages: [unfiltered]
      # 2.02 makes the paper's 200 views of 100 bins.
      vary: {bins: [100, 128, 256], views_per_bin: &shares [0.25, 0.5, 0.75, 1, 1.5, 2.02, 3]}
      fixed: {arc: 180, bin_average: true}
      split: [phantom]
      answer: enough
      figures:
        views:
          kind: curves
          x: views_per_bin
          caption: With too few views, streaks outweigh the blur of the bins.
    spect:
      <<: *views
      question: How many views does SPECT need for each bin, over a full turn?
      modality: spect
      vary: {bins: [64, 100, 128], views_per_bin: *shares}
      fixed: {bin_average: true}
    gauss_panels:
      question: What does the paper's SPECT method converge to?
      modality: spect
      measures: [relative_l2, max_error]
      phantoms: [gaussians, myocardium]
      methods: [paper, paper_16, spline]
      stages: [unfiltered]
      vary: {bins: [35, 49, 69, 97, 137, 193]}
      fixed: {views_per_bin: 2, bin_average: at_edges}
      split: [phantom]
      figures:
        bins:
          kind: convergence
          x: bins
          orders: {paper_16: 2, spline: 3.5}
          caption: >-
            The paper integrates the attenuation along a ray with one two-point Gauss panel, whatever the number of
            bins, which leaves a floor. With more panels, its differences limit the order. In PET its method is the cubic spline.

  sensitivity:
    counts:
      group: &coping Which method copes best with noise, and with attenuation?
      question: Which method suffers least from noise, at its usual settings?
      modality: spect
      measures: *usual
      phantoms: [myocardium, hot_discs]
      methods: [spline, weighted, spline_auto, osem, osem_smoothed]
      stages: [unfiltered]
      vary: {counts: [3e4, 1e5, 1e6, 1e7, 1e8]}
      fixed: {realisations: 8}
      split: []
      caption: A fixed smoothing, or a fixed number of iterations, sets a floor that more counts do not lower.
    attenuation_strength:
      group: *coping
      question: Which method copes best with stronger attenuation, without noise?
      modality: spect
      measures: *usual
      phantoms: [myocardium, hot_discs]
      methods: [paper, spline, weighted, chang, fbp]
      stages: [unfiltered]
      vary: {attenuation_strength: [0, 0.125, 0.25, 0.5, 1, 1.5]}
      split: []
      caption: Strength 1 is a chest at 140 keV. FBP corrects no attenuation.
    map_scale: &wrong_map
      question: How much too low or too high may the attenuation map be?
      group: How wrong may the map and the axis be in SPECT?
      modality: spect
      measures:
        [relative_l2, max_error, psnr, ssim, ringing, bias, roughness, hot_contrast, cold_contrast, seconds, total, region_error]
      phantoms: [myocardium, hot_discs]
      methods: [spline, weighted, chang, osem, osem_25]
      stages: [unfiltered]
      vary: {map_scale: [0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2]}
      split: []
      figures:
        error: {kind: curves, measures: [region_error], tolerance: 0.05}
    map_shift:
      <<: *wrong_map
      question: How far may the map be out of place in SPECT?
      vary: {map_shift: [-1, -0.5, -0.25, 0, 0.25, 0.5, 1]}
    centre_shift:
      <<: *wrong_map
      question: How far may the axis of rotation be out of place?
      vary: {centre_shift: [-2, -1, -0.5, 0, 0.5, 1, 2]}
      fixed: {bin_average: true}
      figures:
        error: {kind: curves, tolerance: 0.2}
    heart_budget:
      question: Which uncertainty matters for the activity in the heart's wall, which is the phantom's ring?
      modality: spect
      measures: [recovery_ring, relative_l2]
      phantoms: [myocardium]
      methods: [weighted, osem]
      stages: [unfiltered]
      fixed: {angles: 60, bins: 65, counts: 1e6, scatter_fraction: 0.3}
      samples: 128
      uncertain:
        map_scale: {normal: [1, 0.05]}
        map_shift: {normal: [0, 0.5]}
        map_shift_x2: {normal: [0, 0.5]}
        centre_shift: {normal: [0, 0.3]}
        method_scatter_fraction: {normal: [0.3, 0.03]}
        seed: {uniform: [0, 1000000]}
      figures:
        budget:
          kind: budget
          measures: [recovery_ring, relative_l2]
          caption: >-
            Sobol's indices, with 95% intervals. Each panel is for one measure, which its axis names: first the activity in the
            ring, which is the heart's wall, and then the error of the whole image.
    cardiac_orbit:
      question: Where should an orbit of half a turn start, for the heart?
      modality: spect
      measures: [relative_l2, recovery_ring, pixel_noise]
      phantoms: [left_heart]
      methods: [weighted, chang_hann, osem]
      stages: [unfiltered]
      vary: {arc: [360, 180], start_angle: [-45, 0, 45, 90, 135, 180, 225, 270]}
      fixed: {angles: 64, bins: 65, bin_average: true, counts: 1e6, realisations: 8, denoise: 1}
      split: []
      figures:
        error:
          kind: curves
          x: start_angle
          at: {arc: 180}
          measures: [relative_l2, recovery_ring]
          caption: >-
            The detector starts at this angle from the patient's left, and turns over the front. The cardiac orbit runs
            from -45 to 135 degrees, which is from left posterior oblique to right anterior oblique. Every scan has the
            same counts and views. The ring is the heart's wall.
        maps:
          kind: error_maps
          at: {start_angle: -45}
          caption: >-
            The mean error and the noise of each pixel, over a whole turn and over the cardiac orbit.
    pet_blur: &pet_data
      question: How much may the detector blur?
      group: What does an imperfect scan cost in PET?
      modality: pet
      measures: [relative_l2, total]
      phantoms: [myocardium, textured_101]
      methods: [spline, spline_auto, osem]
      stages: [unfiltered]
      vary: {detector_blur: [0, 0.2, 0.4, 0.6, 0.9]}
      fixed: {attenuation_strength: 1, counts: 1e7, realisations: 2}
      split: []
      caption: No method models the blur, and each is told the expected randoms.
    pet_randoms:
      <<: *pet_data
      question: How many randoms may there be?
      vary: {randoms_fraction: [0, 0.1, 0.2, 0.4, 0.6]}
    pet_map_shift:
      <<: *pet_data
      question: How far may the map be out of place in PET?
      vary: {map_shift: [-1, -0.5, -0.25, 0, 0.25, 0.5, 1]}
    pet_truncation:
      <<: *pet_data
      question: How narrow may the detector be?
      vary: {detector_width: [0.7, 0.8, 0.9, 1]}
    f_angles: &paper_setting
      group: What do the paper's shortcuts cost?
      question: How many angles does F, the recovered attenuation, need?
      modality: spect
      measures: *usual
      phantoms: [myocardium]
      methods: [paper]
      stages: [unfiltered]
      vary:
        attenuation_strength: [0.125, 1]
        f_angles: [10, 20, 50, 100, 200]
      split: []
      caption: Strength 1 is a chest at 140 keV.
    gauss_panels:
      <<: *paper_setting
      question: How many Gauss panels does the attenuation along a ray need?
      vary:
        attenuation_strength: [0.125, 1]
        gauss_panels: [1, 2, 4, 8, 16]
    difference_step:
      <<: *paper_setting
      question: How long should the step of the paper's differences be?
      vary:
        attenuation_strength: [0.125, 1]
        difference_step: [0.125, 0.25, 0.5, 1, 2, 4]
    threshold:
      question: Where should the paper's threshold lie?
      group: &filters How should the paper's filters be set?
      modality: spect
      measures: *usual
      phantoms: [myocardium, hot_discs]
      methods: [paper, spline]
      vary: {threshold: [0, 0.01, 0.025, 0.05, 0.1, 0.2]}
      fixed: {size: 140}
      split: []
      caption: Values below this share of the maximum are set to zero.
    averaging_radius: &averaging
      question: How wide should the paper's averaging be?
      group: *filters
      modality: pet
      measures: *usual
      phantoms: [thorax_b, shepp_logan]
      methods: [paper]
      vary: {averaging_parameter: [0, 0.005, 0.01, 0.02, 0.04]}
      fixed: {size: 500, averaging: radius}
      split: []
      caption: The paper's averaging parameter read as a radius, in a field of radius 1.
    averaging_blend:
      <<: *averaging
      question: What if the averaging's parameter is a weight, and no radius?
      vary: {averaging_parameter: [0, 0.005, 0.1, 0.25, 0.5, 0.8]}
      fixed: {size: 500, averaging: blend}
      caption: The same parameter read as the weight of the four neighbours.
    averaging_rounds:
      <<: *averaging
      question: How often should the averaging be repeated?
      vary: {averaging_rounds: [0, 1, 2, 5, 10, 20]}
      caption: Rounds of thresholding and averaging. With none, only the last threshold acts.
    median_size:
      question: How large should the median filter be?
      group: *filters
      modality: spect
      measures: *usual
      phantoms: [myocardium, hot_discs]
      methods: [paper, spline]
      vary: {median_size: [1, 3, 5, 7, 9]}
      fixed: {size: 140}
      split: []
      caption: The side of the median filter, in pixels. At 1 only the thresholds act.
    ignored_effects:
      question: Which ignored effect costs most, beside a wrong map and a wrong centre?
      modality: spect
      measures: [relative_l2, bias, total]
      phantoms: [nema_iec_wide]
      methods: [all_modelled, no_collimator_model, no_scatter_model, no_attenuation_model, map_low, map_shifted, centre_off]
      stages: [unfiltered]
      fixed: &nema
        {angles: 64, bins: 91, bin_average: true, collimator: siemens-lehr, radius: 20, scatter_fraction: 0.3, counts: 1e7}
      figures:
        ranked:
          kind: bars
          ranked: true
          measures: [relative_l2, bias]
          caption: >-
            OSEM on data with a collimator's blur and with scatter, which were simulated on a grid twice as fine.
            Each bar has one thing wrong.

  comparison:
    methods:
      question: Which method has the least error at its usual settings, without tuning?
      modality: spect
      measures: *usual
      phantoms: [myocardium, drawn_101]
      methods: [paper, spline, weighted, spline_auto, fbp_hann, chang_hann, osem, osem_smoothed, penalised]
      stages: [unfiltered]
      vary: {counts: [1e5, 1e6]}
      fixed: {realisations: 4}
      figures:
        measures:
          kind: bars
          measures: [relative_l2, hot_contrast, cold_contrast, bias, roughness, total]
          at: {phantom: myocardium, counts: 1e6}
          caption: >-
            Every method on the same noisy data. Contrast recovery and the total should be 1, and the rest 0.
            FBP corrects no attenuation.
        gallery:
          kind: gallery
          caption: >-
            One realisation by every method. The images of one case share their grey scale.
    resolution:
      group: &detail Which method keeps the most detail at a given noise?
      question: Which method has the least noise at a given resolution?
      modality: spect
      measures: [pixel_noise, fwhm, image_bias, image_sd]
      phantoms: [myocardium]
      methods: [spline, weighted, chang, osem, osem_10]
      stages: [unfiltered]
      vary: {denoise: [0, 0.5, 0.8, 1.2, 1.8]}
      fixed: {angles: 120, bins: 65, bin_average: true, counts: 1e6, realisations: 16}
      split: []
      figures:
        noise:
          kind: curves
          x: fwhm
          measures: [pixel_noise]
          caption: >-
            Each curve follows one method as a Gaussian smoothing widens. The resolution is the width of its response
            to a small point in the background. Lower and to the left is better.
        bias:
          kind: curves
          x: image_sd
          measures: [image_bias]
          caption: Bias against noise over the whole image, as the smoothing widens. Lower and to the left is better.
        maps:
          kind: error_maps
          at: {denoise: 0.8}
          caption: >-
            The mean error and the standard deviation of each pixel, over the realisations.
    contrast:
      group: *detail
      question: Which method keeps the contrast best at a given noise?
      modality: spect
      measures:
        [relative_l2, max_error, psnr, ssim, ringing, bias, roughness, hot_contrast, cold_contrast, seconds, total, pixel_noise]
      phantoms: [myocardium]
      methods: [spline, weighted, spline_auto, chang, osem]
      stages: [unfiltered]
      vary: {denoise: [0, 0.4, 0.6, 0.8, 1.2, 1.6, 2.4]}
      fixed: {counts: 1e6, realisations: 8}
      split: []
      figures:
        noise:
          kind: trade_off
          x: denoise
          caption: >-
            Contrast against the background's noise, as a Gaussian smoothing widens. Nearer to 1
            and to the left is better. Automatic denoising has no setting, so is one point.
    faint_lesion:
      group: *detail
      question: Which method keeps most of a faint lesion's contrast, at a given noise?
      modality: spect
      measures: [lesion_contrast, detectability, relative_l2, total, pixel_noise]
      phantoms: [faint_lesion]
      methods: [weighted, spline_auto, osem, osem_25, penalised_plain]
      stages: [unfiltered]
      vary: {counts: [3e4, 1e5, 3e5], denoise: [0, 0.7, 1, 1.5, 2.2, 3.3, 5]}
      fixed: {angles: 48, bins: 64, bin_average: true, realisations: 64}
      figures:
        lesion:
          kind: curves
          x: pixel_noise
          along: denoise
          measures: [lesion_contrast]
          caption: >-
            Each curve follows one method as a Gaussian smoothing widens. Higher and to the left is better. The methods
            that choose their own smoothing are single points.
        detectability:
          kind: bars
          measures: [detectability]
          at: {denoise: 0}
          caption: >-
            The detectability is that of a channelised Hotelling observer who knows the lesion's place. It hardly
            depends on the smoothing.
    recovery:
      group: *detail
      question: Which method recovers most of the smallest sphere's activity, at a given noise?
      modality: spect
      measures:
        [recovery_sphere_10, recovery_sphere_13, recovery_sphere_17, recovery_sphere_22, recovery_sphere_28, recovery_sphere_37, pixel_noise]
      phantoms: [nema_iec_wide]
      methods: [chang, weighted, spline_auto, osem_10, osem_25, penalised_plain]
      stages: [unfiltered]
      vary: {method_collimator: [none, same], denoise: [0, 0.4, 0.6, 0.9, 1.3, 2, 3, 5]}
      fixed: {<<: *nema, scatter_fraction: 0, realisations: 8}
      split: [method_collimator]
      figures:
        noise:
          kind: curves
          x: pixel_noise
          along: denoise
          caption: >-
            Each curve follows one method as a Gaussian smoothing widens. Higher and to the left is better. The data were
            simulated on a grid twice as fine. Chang's method cannot model the collimator, and is the same in both panels.
        spheres:
          kind: recovery
          at: {denoise: 0}
          caption: All the spheres without smoothing, where the methods differ much in their noise.

  league:
    spect: &league
      group: Which method has the least error, when all are tuned alike?
      question: Which method has the least error in SPECT, when all are tuned alike?
      modality: spect
      measures: [relative_l2, ssim, total]
      phantoms: [drawn_200..215, textured_300..315]
      methods: [paper, spline, spectral, weighted, spline_auto, fbp, chang, osem, osem_auto, penalised, rdp]
      stages: [unfiltered]
      vary: {angles: [32, 64], counts: [1e5, 1e6]}
      fixed: {bins: 65, bin_average: true, method_attenuation: map, realisations: 3}
      tune: &tuning
        phantoms: [drawn_400..403, textured_500..503]
        measure: relative_l2
        fixed: {realisations: 1}
        vary: &grid
          denoise: [0, 0.5, 0.7, 1, 1.4, 2, 2.8, 4]
          presmoothing: [0, 0.7, 1, 1.4, 2]
          window: [ramp, hann]
          interpolate_views: [1, auto]
          iterations: [1, 2, 3, 4, 6, 9, 14, 20, 30]
          strength: [0.25, 0.35, 0.5, 0.7, 1, 1.4]
          corrections: [0, 1, 2, 4, 8]
      split: [angles]
      figures:
        league:
          kind: summary
          caption: >-
            FBP corrects no attenuation. The denoised methods choose their own smoothing. All others get a Gaussian
            afterwards, if that helps, and the table of settings has any other smoothing.
        ssim:
          kind: summary
          measures: [ssim]
          caption: The same images by another measure, for which they were not tuned. Higher is better.
    pet:
      <<: *league
      question: Which method has the least error in PET, when all are tuned alike?
      modality: pet
      methods: [paper, spline, spectral, spline_auto, fbp, osem, osem_auto, penalised, rdp]
      vary: {counts: [1e5, 1e6]}
      fixed:
        {angles: 64, arc: 180, bins: 65, bin_average: true, attenuation_strength: 1, method_attenuation: map, realisations: 3}
      tune: {<<: *tuning, vary: {<<: *grid, corrections: null}}
      split: []
      figures:
        league: {kind: summary, caption: "The spline method is the paper's formula, with more settings to tune."}
        ssim:
          kind: summary
          measures: [ssim]
          caption: The same images by another measure, for which they were not tuned. Higher is better.

# What each of the paper's claims must reach (docs/studies.md).
claims:
  attenuation_strengths: [0.25, 0.5]
  spectral_order: 4 # by how much the local order must rise
  error_ratio: 1.1
  ringing_ratio: 0.5
  activity_kept: 0.9
  accurate_error: 0.2

# Simulated mistakes, to measure how often the command line's warning finds them.
geometry_checks: {phantoms: 10, counts: [2e5, 2e6], angles: 120, bins: 128}

# A number has moved if it differs from the reference by more than relative x its size + absolute.
verify: {reference: shipped, relative: 1e-3, absolute: 1e-9}

benchmark: {rounds: 3, threads: 2}
