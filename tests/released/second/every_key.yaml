# A user's config, with every key that the release 0c7e312 added.
paper: {chest: {phantoms: [myocardium]}}
claims: null
geometry_checks: null
phantoms:
  stack:
    field_radius: 16
    attenuation: thorax_b
    slices: {count: 3, spacing: 2}
    shapes:
      - {kind: ellipse, value: 1, centre: [0, 0], semi_axes: [14, 10], within: [-12, 14, -10, 10], region: body}
      - {kind: cylinder, value: 1, centre: [-6, 2, 0], semi_axes: [3, 3, 2]}
      - {kind: ellipsoid, value: 3, centre: [3, -2, 0], semi_axes: [5, 4, 3], region: lesion}
  voxels: {file: activity.npy, regions: labels.npy, attenuation: thorax_a, pixel_size: 1cm, convention: paper,
           align: centre, slices: 0, field_radius: 16, length_unit: cm, units: Bq}
methods:
  mine: {function: "functions.py:scaled", gain: 2, label: Mine}
  bare: {function: "functions.py:without_size"}
  loose: {function: "functions.py:any_keywords", gain: 1}
  smooth: {method: penalised, strength: 2, label: Smooth}
measures:
  peak: {function: "functions.py:peak", power: 2}
studies:
  convergence: null
  sensitivity: null
  comparison: null
  my-study:
    functions:
      question: Do they run?
      modality: SPECT
      phantoms: voxels
      methods: [mine, bare, loose, spline]
      stages: unfiltered
      measures: [relative_l2, total, peak, recovery_region_1]
      vary: {gain: [1, 3]}
      fixed: {angles: 32, bins: 21, antialias: true}
      keep: [images, sinograms]
      split: []
      figures: {ranks: {kind: bars, ranked: true}, regions: {kind: recovery}}
    camera:
      modality: spect
      phantoms: stack
      methods: [weighted, osem, smooth, osem_10]
      stages: unfiltered
      measures: [relative_l2, lesion_contrast, recovery_lesion]
      vary: {method_collimator: [none, same], method_scatter_fraction: [0, same]}
      fixed: {angles: 32, bins: 21, collimator: siemens-me, radius: 22, scatter_fraction: 0.2, counts: 1e6}
      split: []
