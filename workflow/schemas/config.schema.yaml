# `make docs` writes this from the models that start in recon/runs/config/model.py.
$defs:
  Benchmark:
    additionalProperties: false
    properties:
      rounds: {description: a whole number from 1 to 10000, maximum: 10000, minimum: 1, title: Rounds, type: integer}
      threads: {description: a whole number from 1 to 10000, maximum: 10000, minimum: 1, title: Threads, type: integer}
    title: Benchmark
    type: object
  Claims:
    additionalProperties: false
    properties:
      attenuation_strengths:
        items: {description: a number from 0 to 10, maximum: 10, minimum: 0, type: number}
        minItems: 1
        title: Attenuation Strengths
        type: array
      spectral_order: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Spectral
          Order, type: number}
      error_ratio: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Error Ratio,
        type: number}
      ringing_ratio: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Ringing Ratio,
        type: number}
      activity_kept: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Activity Kept,
        type: number}
      accurate_error: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Accurate
          Error, type: number}
    title: Claims
    type: object
  Distribution:
    additionalProperties: false
    properties:
      normal:
        anyOf:
        - items: {description: a number, type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
        title: Normal
      uniform:
        anyOf:
        - items: {description: a number, type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
        title: Uniform
    title: Distribution
    type: object
  FigureSpec:
    additionalProperties: false
    description: A figure's entry in a config.
    properties:
      kind:
        description: one of curves, convergence, heat_map, bars, summary, trade_off, gallery, error_maps, recovery,
          budget
        enum: [curves, convergence, heat_map, bars, summary, trade_off, gallery, error_maps, recovery, budget]
        title: Kind
      x:
        anyOf:
        - {description: 'a name, or METHOD.NAME', pattern: '^(?:[\w-]+\.)?[\w-]+$', type: string}
        - {type: 'null'}
        default: null
        description: The dim along the horizontal axis, or a measure such as `seconds`.
        title: X
      along:
        anyOf:
        - {description: 'a name, or METHOD.NAME', pattern: '^(?:[\w-]+\.)?[\w-]+$', type: string}
        - {type: 'null'}
        default: null
        description: If `x` is a measure, the dim that each curve follows.
        title: Along
      y:
        anyOf:
        - {description: 'a name, or METHOD.NAME', pattern: '^(?:[\w-]+\.)?[\w-]+$', type: string}
        - {type: 'null'}
        default: null
        description: The dim along a heat map's vertical axis.
        title: Y
      measures:
        default: []
        description: The measures to draw. By default `relative_l2`.
        items: {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        minItems: 1
        title: Measures
        type: array
      at:
        default: {}
        description: 'Dims to hold, as in `{counts: 1e6}`.'
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        title: At
        type: object
      best:
        default: []
        description: Dims along which each method takes the value that gives its least error.
        items: {description: 'a name, or METHOD.NAME', pattern: '^(?:[\w-]+\.)?[\w-]+$', type: string}
        title: Best
        type: array
      tolerance:
        anyOf:
        - {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, type: number}
        - {type: 'null'}
        default: null
        description: 'How far from its ideal the first measure may lie, for the [answer](#answers) `tolerance`.
          By default 0.2

          for `relative_l2`, and else 0.05.'
        title: Tolerance
      ranked: {default: false, description: Sort the bars by size., title: Ranked, type: boolean}
      orders:
        default: {}
        description: 'The slopes to draw, by method, as in `{spline: 3}`.'
        patternProperties:
          ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0,
            type: number}
        propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
        title: Orders
        type: object
      xscale:
        anyOf:
        - description: one of linear, log
          enum: [linear, log]
        - {type: 'null'}
        default: null
        description: '`linear` or `log`.'
        title: Xscale
      yscale:
        anyOf:
        - description: one of linear, log
          enum: [linear, log]
        - {type: 'null'}
        default: null
        description: '`linear` or `log`.'
        title: Yscale
      xlim:
        anyOf:
        - items: {description: a number, type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
        description: The horizontal axis' `[from, to]`.
        title: Xlim
      ylim:
        anyOf:
        - items: {description: a number, type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
        description: The vertical axis' `[from, to]`.
        title: Ylim
      grey:
        anyOf:
        - items: {description: a number, type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
        description: The ends of the scale of grey or colour.
        title: Grey
      size:
        anyOf:
        - items: {description: inches from 1 to 40, maximum: 40, minimum: 1, type: number}
          maxItems: 2
          minItems: 2
          type: array
        - {type: 'null'}
        default: null
        description: '`[width, height]` in inches.'
        title: Size
      caption: {default: '', description: Its caption in the report., pattern: '^[\s\S]*$', title: Caption, type: string}
    title: FigureSpec
    type: object
  FilterEntry:
    additionalProperties: false
    properties:
      threshold: {description: a share of the maximum from 0 to below 1, exclusiveMaximum: 1, minimum: 0, type: number}
      averaging:
        description: one of radius, blend
        enum: [radius, blend]
      averaging_parameter: {description: a number from 0 to 1, maximum: 1, minimum: 0, type: number}
      averaging_rounds: {description: a whole number from 0 to 1000, maximum: 1000, minimum: 0, type: integer}
      median_size:
        description: one of 1, 3, 5, 7, 9, 11, 13, 15
        enum: [1, 3, 5, 7, 9, 11, 13, 15]
    title: FilterEntry
    type: object
  GeometryChecks:
    additionalProperties: false
    properties:
      phantoms: {description: a whole number from 1 to 10000, maximum: 10000, minimum: 1, title: Phantoms, type: integer}
      counts:
        items: {description: a number from 1000 to 1e15, maximum: 1000000000000000.0, minimum: 1000.0, type: number}
        minItems: 1
        title: Counts
        type: array
      angles: {description: a whole number from 4 to 16384, maximum: 16384, minimum: 4, type: integer}
      bins: {description: a whole number from 8 to 4096, maximum: 4096, minimum: 8, type: integer}
    title: GeometryChecks
    type: object
  MeasureEntry:
    additionalProperties: true
    properties:
      function: {description: 'own.py:name, or module:name', pattern: '^.+:[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$', title: Function,
        type: string}
      label:
        anyOf:
        - {description: a short text, pattern: '^[\s\S]{1,200}$', type: string}
        - {type: 'null'}
        default: null
        title: Label
    title: MeasureEntry
    type: object
  MethodFunction:
    additionalProperties: true
    properties:
      function: {description: 'own.py:name, or module:name', pattern: '^.+:[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$', title: Function,
        type: string}
      label:
        anyOf:
        - {description: a short text, pattern: '^[\s\S]{1,200}$', type: string}
        - {type: 'null'}
        default: null
        title: Label
    title: MethodFunction
    type: object
  MethodProgram:
    additionalProperties: true
    properties:
      command: {description: 'a text in quotes, such as "./program {input} {output}"', pattern: '^[\s\S]*$', title: Command,
        type: string}
      command's folder: {default: ., description: a path, pattern: ^.+$, title: Command'S Folder, type: string}
      label:
        anyOf:
        - {description: a short text, pattern: '^[\s\S]{1,200}$', type: string}
        - {type: 'null'}
        default: null
        title: Label
    title: MethodProgram
    type: object
  OfShapes:
    additionalProperties: false
    properties:
      length_unit:
        default: cm
        description: one of um, mm, cm, m
        enum: [um, mm, cm, m]
        title: Length Unit
      units: {default: a.u., description: a short text without $, pattern: '^[^$\n]{1,30}$', title: Units, type: string}
      attenuation:
        anyOf:
        - {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        - {type: 'null'}
        default: null
        title: Attenuation
      lesion:
        anyOf:
        - {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        - {type: 'null'}
        default: null
        title: Lesion
      field_radius: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Field Radius,
        type: number}
      shapes:
        items: {$ref: '#/$defs/ShapeEntry'}
        minItems: 1
        title: Shapes
        type: array
      slices:
        anyOf:
        - {$ref: '#/$defs/Stack'}
        - {type: 'null'}
        default: null
    title: OfShapes
    type: object
  OfVoxels:
    additionalProperties: false
    properties:
      length_unit:
        default: cm
        description: one of um, mm, cm, m
        enum: [um, mm, cm, m]
        title: Length Unit
      units: {default: a.u., description: a short text without $, pattern: '^[^$\n]{1,30}$', title: Units, type: string}
      attenuation:
        anyOf:
        - {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        - {type: 'null'}
        default: null
        title: Attenuation
      lesion:
        anyOf:
        - {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        - {type: 'null'}
        default: null
        title: Lesion
      file: {description: a path, pattern: ^.+$, title: File, type: string}
      variable:
        anyOf:
        - {description: a text, pattern: '^[\s\S]*$', type: string}
        - {type: 'null'}
        default: null
        title: Variable
      regions:
        anyOf:
        - {description: a path, pattern: ^.+$, type: string}
        - {type: 'null'}
        default: null
        title: Regions
      regions_variable:
        anyOf:
        - {description: a text, pattern: '^[\s\S]*$', type: string}
        - {type: 'null'}
        default: null
        title: Regions Variable
      slices:
        anyOf:
        - items:
            anyOf:
            - {minimum: 0, type: integer}
            - {pattern: '^[\s\S]*$', type: string}
            description: a whole number from 0, or a range such as 10-19
          type: array
        - {type: 'null'}
        default: null
        title: Slices
      field_radius:
        anyOf:
        - {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, type: number}
        - {type: 'null'}
        default: null
        title: Field Radius
      align:
        default: centre
        description: one of centre, coordinates
        enum: [centre, coordinates]
        title: Align
      pixel_size:
        anyOf:
        - anyOf:
          - {type: number}
          - {pattern: '^[\s\S]*$', type: string}
          description: a number, or a length such as 2mm
        - {type: 'null'}
        default: null
        title: Pixel Size
      convention:
        anyOf:
        - description: one of paper, skimage, matlab, astra
          enum: [paper, skimage, matlab, astra]
        - {type: 'null'}
        default: null
        title: Convention
    title: OfVoxels
    type: object
  Paper:
    additionalProperties: false
    properties:
      pet: {$ref: '#/$defs/PaperImages'}
      spect: {$ref: '#/$defs/PaperImages'}
      chest: {$ref: '#/$defs/PaperPhantoms'}
      angles: {description: a whole number from 4 to 16384, maximum: 16384, minimum: 4, type: integer}
      bins: {description: a whole number from 8 to 4096, maximum: 4096, minimum: 8, type: integer}
      f_angles:
        anyOf:
        - {maximum: 16384, minimum: 2, type: integer}
        - enum: [all, null]
        description: a whole number from 2 to 16384, or all
      gauss_panels: {description: a whole number from 1 to 1024, maximum: 1024, minimum: 1, type: integer}
      difference_step: {description: a number of pixels from 0.001 to 16, maximum: 16, minimum: 0.001, type: number}
    title: Paper
    type: object
  PaperImages:
    additionalProperties: false
    properties:
      phantoms:
        items: {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        minItems: 1
        title: Phantoms
        type: array
      size: {description: a whole number from 4 to 4096, maximum: 4096, minimum: 4, title: Size, type: integer}
    title: PaperImages
    type: object
  PaperPhantoms:
    additionalProperties: false
    properties:
      phantoms:
        items: {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        minItems: 1
        title: Phantoms
        type: array
    title: PaperPhantoms
    type: object
  Preset:
    additionalProperties: false
    description: One of our methods, with some settings held.
    properties:
      method:
        description: one of spline, chang, fbp, osem, paper, penalised, spectral, weighted
        enum: [spline, chang, fbp, osem, paper, penalised, spectral, weighted]
        title: Method
      label:
        anyOf:
        - {description: a short text, pattern: '^[\s\S]{1,200}$', type: string}
        - {type: 'null'}
        default: null
        title: Label
      angles: {description: a whole number from 4 to 16384, maximum: 16384, minimum: 4, type: integer}
      bins: {description: a whole number from 8 to 4096, maximum: 4096, minimum: 8, type: integer}
      arc: {description: a number from 10 to 360, maximum: 360, minimum: 10, type: number}
      start_angle: {description: a number from -360 to 360, maximum: 360, minimum: -360, type: number}
      missing_views: {description: a whole number from 0 to 16384, maximum: 16384, minimum: 0, type: integer}
      detector_width: {description: a share from 0.2 to 1, maximum: 1, minimum: 0.2, type: number}
      bin_average: {description: true or false, type: boolean}
      attenuation_strength: {description: a number from 0 to 10, maximum: 10, minimum: 0, type: number}
      centre_shift: {description: a number, type: number}
      collimator:
        anyOf:
        - enum: [siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he]
        - required: [sigma0, slope]
          type: object
        - required: [hole, length]
          type: object
        - enum: [none, null]
        description: 'one of siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he, or {sigma0: , slope: },
          or {hole: , length: }, or none'
      radius: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, type: number}
      scatter_fraction: {description: a share from 0 to 0.9, maximum: 0.9, minimum: 0, type: number}
      detector_blur: {description: a FWHM from 0, minimum: 0, type: number}
      randoms_fraction: {description: a share from 0 to 0.9, maximum: 0.9, minimum: 0, type: number}
      counts:
        anyOf:
        - {maximum: 1000000000000000.0, minimum: 1, type: number}
        - enum: [none, null]
        description: a number from 1 to 1e15, or none
      seed: {description: a whole number from 0 to 1e12, maximum: 1000000000000, minimum: 0, type: integer}
      map_scale: {description: a number from 0 to 10, maximum: 10, minimum: 0, type: number}
      map_shift: {description: a number, type: number}
      map_shift_x2: {description: a number, type: number}
      map_rotation: {description: a number from -180 to 180, maximum: 180, minimum: -180, type: number}
      map_noise: {description: a number from 0 to 1, maximum: 1, minimum: 0, type: number}
      method_attenuation:
        description: one of map, line_integrals
        enum: [map, line_integrals]
      method_collimator:
        anyOf:
        - enum: [same]
        - enum: [siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he]
        - required: [sigma0, slope]
          type: object
        - required: [hole, length]
          type: object
        - enum: [none, null]
        description: 'same, or one of siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he, or {sigma0: ,
          slope: }, or {hole: , length: }, or none'
      method_scatter_fraction:
        anyOf:
        - enum: [same]
        - {maximum: 0.9, minimum: 0, type: number}
        description: same, or a share from 0 to 0.9
      method_randoms_fraction:
        anyOf:
        - enum: [same]
        - {maximum: 0.9, minimum: 0, type: number}
        description: same, or a share from 0 to 0.9
      size:
        anyOf:
        - {maximum: 4096, minimum: 4, type: integer}
        - enum: [bins, null]
        description: a whole number from 4 to 4096, or bins
      degree:
        description: one of 3, 5
        enum: [3, 5]
      denoise:
        anyOf:
        - {minimum: 0, type: number}
        - enum: [auto]
        - enum: [none, null]
        description: a FWHM from 0, or auto, or none
      threshold: {description: a share of the maximum from 0 to below 1, exclusiveMaximum: 1, minimum: 0, type: number}
      averaging:
        description: one of radius, blend
        enum: [radius, blend]
      averaging_parameter: {description: a number from 0 to 1, maximum: 1, minimum: 0, type: number}
      averaging_rounds: {description: a whole number from 0 to 1000, maximum: 1000, minimum: 0, type: integer}
      median_size:
        description: one of 1, 3, 5, 7, 9, 11, 13, 15
        enum: [1, 3, 5, 7, 9, 11, 13, 15]
      antialias: {description: true or false, type: boolean}
      window:
        description: one of ramp, shepp-logan, hann, butterworth
        enum: [ramp, shepp-logan, hann, butterworth]
      cutoff: {description: a share from 0.01 to 1, maximum: 1, minimum: 0.01, type: number}
      corrections: {description: a whole number from 0 to 20, maximum: 20, minimum: 0, type: integer}
      interpolation:
        description: one of linear, cubic, quintic
        enum: [linear, cubic, quintic]
      iterations: {description: a whole number from 1 to 10000, maximum: 10000, minimum: 1, type: integer}
      subsets: {description: a whole number from 1 to 16384, maximum: 16384, minimum: 1, type: integer}
      start:
        description: one of uniform, spline
        enum: [uniform, spline]
      f_angles:
        anyOf:
        - {maximum: 16384, minimum: 2, type: integer}
        - enum: [all, null]
        description: a whole number from 2 to 16384, or all
      gauss_panels: {description: a whole number from 1 to 1024, maximum: 1024, minimum: 1, type: integer}
      difference_step: {description: a number of pixels from 0.001 to 16, maximum: 16, minimum: 0.001, type: number}
      strength: {description: a number from 0.001 to 1000, maximum: 1000.0, minimum: 0.001, type: number}
    title: Preset
    type: object
  ShapeEntry:
    additionalProperties: false
    properties:
      kind:
        description: one of ellipse, bump, gaussian, ellipsoid, cylinder
        enum: [ellipse, bump, gaussian, ellipsoid, cylinder]
        title: Kind
      value: {description: a number, title: Value, type: number}
      centre:
        items: {description: a number, type: number}
        maxItems: 3
        minItems: 2
        title: Centre
        type: array
      semi_axes:
        items: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, type: number}
        maxItems: 3
        minItems: 2
        title: Semi Axes
        type: array
      within:
        anyOf:
        - items: {description: a number, type: number}
          maxItems: 4
          minItems: 4
          type: array
        - {type: 'null'}
        default: null
        title: Within
      angle: {default: 0, description: a number, title: Angle, type: number}
      region:
        anyOf:
        - {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        - {type: 'null'}
        default: null
        title: Region
    title: ShapeEntry
    type: object
  Stack:
    additionalProperties: false
    properties:
      count: {description: a whole number from 1 to 1024, maximum: 1024, minimum: 1, title: Count, type: integer}
      spacing: {description: a positive number, exclusiveMinimum: 0, maximum: 1000000.0, title: Spacing, type: number}
    title: Stack
    type: object
  SweepEntry:
    additionalProperties: false
    properties:
      modality:
        description: '`pet` or `spect`.'
        enum: [pet, spect]
        title: Modality
      phantoms:
        description: Names of [phantoms](phantoms.md), or ranges of them such as `textured_300..331`.
        items: {description: 'a name, or a range such as textured_300..331', pattern: '^(?:[A-Za-z][A-Za-z0-9_-]{0,59}|([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9}))$',
          type: string}
        minItems: 1
        title: Phantoms
        type: array
      methods:
        description: Names of [methods](methods.md), presets or your own functions.
        items: {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
          type: string}
        minItems: 1
        title: Methods
        type: array
      stages:
        default: [unfiltered, filtered]
        description: '`unfiltered`, `filtered` (by the paper''s filters), or by default both.'
        items:
          description: one of unfiltered, filtered
          enum: [unfiltered, filtered]
        minItems: 1
        title: Stages
        type: array
      measures:
        anyOf:
        - items: {description: 'a name of letters, digits, _ and - that starts with a letter', pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$',
            type: string}
          minItems: 1
          type: array
        - {type: 'null'}
        default: null
        description: Names of [measures](#measures). By default the usual ones and your own.
        title: Measures
      keep:
        default: []
        description: '`images`, `sinograms` or both, to store those with the `truth`, the true `attenuation_map`,
          and the

          `method_attenuation_map` that the methods were given. With the sinograms come their

          [`attenuation`, `scatter` and `value_per_count`](own.md#the-training-data).'
        items:
          description: one of images, sinograms
          enum: [images, sinograms]
        title: Keep
        type: array
      vary:
        default: {}
        description: '[Settings](#settings), each with a list of values.'
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$:
            items: {}
            minItems: 1
            type: array
        propertyNames: {description: 'a name, or METHOD.NAME'}
        title: Vary
        type: object
      fixed:
        default: {}
        description: Settings, each with one value.
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        title: Fixed
        type: object
      tune:
        anyOf:
        - {$ref: '#/$defs/TuningEntry'}
        - {type: 'null'}
        default: null
        description: The `phantoms`, the `measure` and the settings to `vary`, by which each method is [tuned](#tuning).
      uncertain:
        default: {}
        description: Settings, each with a distribution, for an [uncertainty budget](#uncertainty-budgets).
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {$ref: '#/$defs/Distribution'}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        title: Uncertain
        type: object
      samples: {default: 64, description: 'The size of that budget, a power of two.', minimum: 2, title: Samples,
        type: integer}
      split:
        anyOf:
        - items: {description: 'a name, or METHOD.NAME', pattern: '^(?:[\w-]+\.)?[\w-]+$', type: string}
          type: array
        - {type: 'null'}
        default: null
        description: 'The dims by which the sweep is cut into jobs; `[]` makes one job. By default the first varied
          setting

          other than `iterations`.'
        title: Split
      question: {default: '', description: Its heading in the report., pattern: '^[\s\S]*$', title: Question, type: string}
      answer:
        anyOf:
        - description: one of ranking, order, enough, tolerance, budget
          enum: [ranking, order, enough, tolerance, budget]
        - {type: 'null'}
        default: null
        description: The [kind of answer](#answers) that the report gives.
        title: Answer
      caption: {default: '', description: The caption of its figures., pattern: '^[\s\S]*$', title: Caption, type: string}
      group: {default: '', description: A heading. Sweeps of a study that have the same one share a figure in the
          report., pattern: '^[\s\S]*$', title: Group, type: string}
      figures:
        anyOf:
        - patternProperties:
            ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {$ref: '#/$defs/FigureSpec'}
          propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
          type: object
        - {type: 'null'}
        default: null
        description: '[Figures](#figures), by name.'
        title: Figures
    title: SweepEntry
    type: object
  TuningEntry:
    additionalProperties: false
    properties:
      phantoms:
        items: {description: 'a name, or a range such as textured_300..331', pattern: '^(?:[A-Za-z][A-Za-z0-9_-]{0,59}|([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9}))$',
          type: string}
        minItems: 1
        title: Phantoms
        type: array
      measure: {default: relative_l2, description: 'a name of letters, digits, _ and - that starts with a letter',
        pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$', title: Measure, type: string}
      vary:
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$:
            items: {}
            minItems: 1
            type: array
        propertyNames: {description: 'a name, or METHOD.NAME'}
        title: Vary
        type: object
    title: TuningEntry
    type: object
  Verify:
    additionalProperties: false
    properties:
      reference: {description: a path, pattern: ^.+$, title: Reference, type: string}
      relative: {description: a number from 0, minimum: 0, title: Relative, type: number}
      absolute: {description: a number from 0, minimum: 0, title: Absolute, type: number}
    title: Verify
    type: object
additionalProperties: false
properties:
  phantoms:
    description: '[Your phantoms](phantoms.md), by name.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
        oneOf:
        - {$ref: '#/$defs/OfShapes'}
        - {$ref: '#/$defs/OfVoxels'}
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    title: Phantoms
    type: object
  seed: {description: The seed of all noise., maximum: 1000000000000, minimum: 0, title: Seed, type: integer}
  paper: {$ref: '#/$defs/Paper', description: 'The paper''s `angles` and `bins`; `size` and `phantoms` under `pet`
      and `spect`; `phantoms` under

      `chest`; and the `paper` method''s [options](methods.md#options).'}
  filters: {$ref: '#/$defs/FilterEntry', description: 'The settings of [the paper''s filters](phantoms.md#where-the-paper-is-silent).'}
  methods:
    description: '[Presets](studies.md#presets) of our methods, and [your own methods](own.md#a-method), by name.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
        oneOf:
        - {$ref: '#/$defs/Preset'}
        - {$ref: '#/$defs/MethodFunction'}
        - {$ref: '#/$defs/MethodProgram'}
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    title: Methods
    type: object
  measures:
    description: '[Your own measures](own.md#a-measure), by name.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {$ref: '#/$defs/MeasureEntry'}
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    title: Measures
    type: object
  studies:
    description: '[Studies](studies.md) by name, each with its sweeps.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
        patternProperties:
          ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {$ref: '#/$defs/SweepEntry'}
        propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
        type: object
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    title: Studies
    type: object
  shipped: {description: 'With `false`, the run has your studies and scans alone: none of our paper, claims, geometry
      checks or

      studies.', title: Shipped, type: boolean}
  results: {description: The folder for outputs., pattern: '^[^{}\n]+$', title: Results, type: string}
  scans: {description: '[The table of your scans](scans.md#many-scans).', pattern: ^.+$, title: Scans, type: string}
  claims: {$ref: '#/$defs/Claims', description: 'The limits that [the paper''s claims](studies.md#claims) must meet.'}
  geometry_checks: {$ref: '#/$defs/GeometryChecks', description: 'How many `phantoms` that study draws, and their
      `counts`, `angles` and `bins`.'}
  verify: {$ref: '#/$defs/Verify', description: '[The `reference`](workflow.md#verification), and the tolerances
      `relative` and `absolute`.'}
  benchmark: {$ref: '#/$defs/Benchmark', description: 'The `rounds` and `threads` of [the benchmark](speed.md).'}
  omitted:
    default: []
    items:
      description: one of paper, claims, geometry_checks, studies
      enum: [paper, claims, geometry_checks, studies]
    title: Omitted
    type: array
title: Config
type: object
