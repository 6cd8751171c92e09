# `make docs` writes this from the models that start in recon/runs/config/model.py.
$defs:
  Benchmark:
    additionalProperties: false
    properties:
      rounds:
        description: a whole number from 1 to 10000
        maximum: 10000
        minimum: 1
        type: [integer, 'null']
      threads:
        description: a whole number from 1 to 10000
        maximum: 10000
        minimum: 1
        type: [integer, 'null']
    type: [object, 'null']
  Claims:
    additionalProperties: false
    properties:
      attenuation_strengths:
        anyOf:
        - items:
            description: a number from 0 to 10
            maximum: 10
            minimum: 0
            type: [number, 'null']
          minItems: 1
          type: array
        - description: a number from 0 to 10
          maximum: 10
          minimum: 0
          type: [number, 'null']
        - {type: 'null'}
      spectral_order:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
      error_ratio:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
      ringing_ratio:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
      activity_kept:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
      accurate_error:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
    type: [object, 'null']
  Distribution:
    additionalProperties: false
    properties:
      normal:
        anyOf:
        - anyOf:
          - items:
              description: a number
              type: [number, 'null']
            maxItems: 2
            minItems: 2
            type: array
          - description: a number
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
      uniform:
        anyOf:
        - anyOf:
          - items:
              description: a number
              type: [number, 'null']
            maxItems: 2
            minItems: 2
            type: array
          - description: a number
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  FigureSpec:
    additionalProperties: false
    description: A figure's entry in a config.
    properties:
      kind:
        description: one of curves, convergence, heat_map, bars, summary, trade_off, gallery, error_maps, recovery,
          budget
        enum: [curves, convergence, heat_map, bars, summary, trade_off, gallery, error_maps, recovery, budget]
      x:
        anyOf:
        - description: a name, or METHOD.NAME
          pattern: ^(?:[\w-]+\.)?[\w-]+$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
        description: The dim along the horizontal axis, or a measure such as `seconds`.
      along:
        anyOf:
        - description: a name, or METHOD.NAME
          pattern: ^(?:[\w-]+\.)?[\w-]+$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
        description: If `x` is a measure, the dim that each curve follows.
      y:
        anyOf:
        - description: a name, or METHOD.NAME
          pattern: ^(?:[\w-]+\.)?[\w-]+$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
        description: The dim along a heat map's vertical axis.
      measures:
        anyOf:
        - default: []
          description: The measures to draw. By default `relative_l2`.
          items:
            description: a name of letters, digits, _ and - that starts with a letter
            pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
            type: [string, 'null']
          minItems: 1
          type: array
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - {type: 'null'}
      at:
        default: {}
        description: 'Dims to hold, as in `{counts: 1e6}`.'
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        type: [object, 'null']
      best:
        anyOf:
        - default: []
          description: Dims along which each method takes the value that gives its least error.
          items:
            description: a name, or METHOD.NAME
            pattern: ^(?:[\w-]+\.)?[\w-]+$
            type: [string, 'null']
          type: array
        - description: a name, or METHOD.NAME
          pattern: ^(?:[\w-]+\.)?[\w-]+$
          type: [string, 'null']
        - {type: 'null'}
      tolerance:
        anyOf:
        - description: a positive number
          exclusiveMinimum: 0
          maximum: 1000000.0
          type: [number, 'null']
        - type: ['null', 'null']
        default: null
        description: 'How far from its ideal the first measure may lie, for the [answer](studies.md#answers) `tolerance`.

          By default 0.05; for `relative_l2`, from its value without the flaw.'
      ranked:
        default: false
        description: Sort the rows by size.
        type: [boolean, 'null']
      orders:
        default: {}
        description: 'The slopes to draw, by method, as in `{spline: 3}`.'
        patternProperties:
          ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
            description: a positive number
            exclusiveMinimum: 0
            maximum: 1000000.0
            type: [number, 'null']
        propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
        type: [object, 'null']
      xscale:
        anyOf:
        - description: one of linear, log
          enum: [linear, log]
        - type: ['null', 'null']
        default: null
        description: '`linear` or `log`.'
      yscale:
        anyOf:
        - description: one of linear, log
          enum: [linear, log]
        - type: ['null', 'null']
        default: null
        description: '`linear` or `log`.'
      xlim:
        anyOf:
        - anyOf:
          - items:
              description: a number
              type: [number, 'null']
            maxItems: 2
            minItems: 2
            type: array
          - description: a number
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
        description: The horizontal axis' `[from, to]`.
      ylim:
        anyOf:
        - anyOf:
          - items:
              description: a number
              type: [number, 'null']
            maxItems: 2
            minItems: 2
            type: array
          - description: a number
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
        description: The vertical axis' `[from, to]`.
      grey:
        anyOf:
        - anyOf:
          - items:
              description: a number
              type: [number, 'null']
            maxItems: 2
            minItems: 2
            type: array
          - description: a number
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
        description: The ends of the scale of grey or colour.
      size:
        anyOf:
        - anyOf:
          - items:
              description: inches from 1 to 40
              maximum: 40
              minimum: 1
              type: [number, 'null']
            maxItems: 2
            minItems: 1
            type: array
          - description: inches from 1 to 40
            maximum: 40
            minimum: 1
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
        description: Its width in inches, or `[width, height]`.
      xlabel:
        anyOf:
        - description: a text
          pattern: ^[\s\S]*$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
        description: The label of each horizontal axis.
      ylabel:
        anyOf:
        - description: a text
          pattern: ^[\s\S]*$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
        description: The label of each vertical axis.
      caption:
        default: ''
        description: Its caption in the report.
        pattern: ^[\s\S]*$
        type: [string, 'null']
    type: [object, 'null']
  FilterEntry:
    additionalProperties: false
    properties:
      threshold:
        description: a share of the maximum from 0 to below 1
        exclusiveMaximum: 1
        minimum: 0
        type: [number, 'null']
      averaging:
        description: one of radius, blend
        enum: [radius, blend]
      averaging_parameter:
        description: a number from 0 to 1
        maximum: 1
        minimum: 0
        type: [number, 'null']
      averaging_rounds:
        description: a whole number from 0 to 1000
        maximum: 1000
        minimum: 0
        type: [integer, 'null']
      median_size:
        description: one of 1, 3, 5, 7, 9, 11, 13, 15
        enum: [1, 3, 5, 7, 9, 11, 13, 15]
    type: [object, 'null']
  GeometryChecks:
    additionalProperties: false
    properties:
      phantoms:
        description: a whole number from 1 to 10000
        maximum: 10000
        minimum: 1
        type: [integer, 'null']
      counts:
        anyOf:
        - items:
            description: a number from 1000 to 1e15
            maximum: 1000000000000000.0
            minimum: 1000.0
            type: [number, 'null']
          minItems: 1
          type: array
        - description: a number from 1000 to 1e15
          maximum: 1000000000000000.0
          minimum: 1000.0
          type: [number, 'null']
        - {type: 'null'}
      angles:
        description: a whole number from 4 to 16384
        maximum: 16384
        minimum: 4
        type: [integer, 'null']
      bins:
        description: a whole number from 8 to 4096
        maximum: 4096
        minimum: 8
        type: [integer, 'null']
    type: [object, 'null']
  MeasureEntry:
    additionalProperties: true
    properties:
      function:
        description: own.py:name, or module:name
        pattern: ^.+:[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$
        type: [string, 'null']
      label:
        anyOf:
        - description: a short text
          pattern: ^[\s\S]{1,200}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  MethodFunction:
    additionalProperties: true
    properties:
      function:
        description: own.py:name, or module:name
        pattern: ^.+:[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$
        type: [string, 'null']
      label:
        anyOf:
        - description: a short text
          pattern: ^[\s\S]{1,200}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  MethodProgram:
    additionalProperties: true
    properties:
      command:
        description: a text in quotes, such as "./program {input} {output}"
        pattern: ^[\s\S]*$
        type: [string, 'null']
      command's folder:
        default: .
        description: a path
        pattern: ^.+$
        type: [string, 'null']
      label:
        anyOf:
        - description: a short text
          pattern: ^[\s\S]{1,200}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  OfShapes:
    additionalProperties: false
    properties:
      length_unit:
        default: cm
        description: one of um, mm, cm, m
        enum: [um, mm, cm, m]
      units:
        default: a.u.
        description: a short text without $
        pattern: ^[^$\n]{1,30}$
        type: [string, 'null']
      attenuation:
        anyOf:
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      lesion:
        anyOf:
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      field_radius:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
      shapes:
        anyOf:
        - items: {$ref: '#/$defs/ShapeEntry'}
          minItems: 1
          type: array
        - {$ref: '#/$defs/ShapeEntry'}
        - {type: 'null'}
      slices:
        anyOf:
        - {$ref: '#/$defs/Stack'}
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  OfVoxels:
    additionalProperties: false
    properties:
      length_unit:
        default: cm
        description: one of um, mm, cm, m
        enum: [um, mm, cm, m]
      units:
        default: a.u.
        description: a short text without $
        pattern: ^[^$\n]{1,30}$
        type: [string, 'null']
      attenuation:
        anyOf:
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      lesion:
        anyOf:
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      file:
        description: a path
        pattern: ^.+$
        type: [string, 'null']
      variable:
        anyOf:
        - description: a text
          pattern: ^[\s\S]*$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      regions:
        anyOf:
        - description: a path
          pattern: ^.+$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      region_names:
        anyOf:
        - additionalProperties:
            description: a name of letters, digits, _ and - that starts with a letter
            pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
            type: [string, 'null']
          type: [object, 'null']
        - type: ['null', 'null']
        default: null
      regions_variable:
        anyOf:
        - description: a text
          pattern: ^[\s\S]*$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      slices:
        anyOf:
        - anyOf:
          - items:
              anyOf:
              - minimum: 0
                type: [integer, 'null']
              - pattern: ^[\s\S]*$
                type: [string, 'null']
              description: a whole number from 0, or a range such as 10-19
            type: array
          - anyOf:
            - minimum: 0
              type: [integer, 'null']
            - pattern: ^[\s\S]*$
              type: [string, 'null']
            description: a whole number from 0, or a range such as 10-19
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
      field_radius:
        anyOf:
        - description: a positive number
          exclusiveMinimum: 0
          maximum: 1000000.0
          type: [number, 'null']
        - type: ['null', 'null']
        default: null
      align:
        default: centre
        description: one of centre, coordinates
        enum: [centre, coordinates]
      pixel_size:
        anyOf:
        - anyOf:
          - type: [number, 'null']
          - pattern: ^[\s\S]*$
            type: [string, 'null']
          description: a number, or a length such as 2mm
        - type: ['null', 'null']
        default: null
      convention:
        anyOf:
        - description: one of paper, skimage, matlab, astra
          enum: [paper, skimage, matlab, astra]
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  Paper:
    additionalProperties: false
    properties:
      pet: {$ref: '#/$defs/PaperImages'}
      spect: {$ref: '#/$defs/PaperImages'}
      chest: {$ref: '#/$defs/PaperPhantoms'}
      angles:
        description: a whole number from 4 to 16384
        maximum: 16384
        minimum: 4
        type: [integer, 'null']
      bins:
        description: a whole number from 8 to 4096
        maximum: 4096
        minimum: 8
        type: [integer, 'null']
      f_angles:
        anyOf:
        - maximum: 16384
          minimum: 2
          type: [integer, 'null']
        - enum: [all, null]
        description: a whole number from 2 to 16384, or all
      gauss_panels:
        description: a whole number from 1 to 1024
        maximum: 1024
        minimum: 1
        type: [integer, 'null']
      difference_step:
        description: a number of pixels from 0.001 to 16
        maximum: 16
        minimum: 0.001
        type: [number, 'null']
    type: [object, 'null']
  PaperImages:
    additionalProperties: false
    properties:
      phantoms:
        anyOf:
        - items:
            description: a name of letters, digits, _ and - that starts with a letter
            pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
            type: [string, 'null']
          minItems: 1
          type: array
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - {type: 'null'}
      size:
        description: a whole number from 4 to 4096
        maximum: 4096
        minimum: 4
        type: [integer, 'null']
    type: [object, 'null']
  PaperPhantoms:
    additionalProperties: false
    properties:
      phantoms:
        anyOf:
        - items:
            description: a name of letters, digits, _ and - that starts with a letter
            pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
            type: [string, 'null']
          minItems: 1
          type: array
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - {type: 'null'}
    type: [object, 'null']
  Preset:
    additionalProperties: false
    description: One of our methods, with some settings held.
    properties:
      method:
        description: one of spline, chang, fbp, osem, paper, penalised, rdp, spectral, weighted
        enum: [spline, chang, fbp, osem, paper, penalised, rdp, spectral, weighted]
      label:
        anyOf:
        - description: a short text
          pattern: ^[\s\S]{1,200}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
      angles:
        description: a whole number from 4 to 16384
        maximum: 16384
        minimum: 4
        type: [integer, 'null']
      bins:
        description: a whole number from 8 to 4096
        maximum: 4096
        minimum: 8
        type: [integer, 'null']
      views_per_bin:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 100
        type: [number, 'null']
      arc:
        description: a number from 10 to 360
        maximum: 360
        minimum: 10
        type: [number, 'null']
      start_angle:
        description: a number from -360 to 360
        maximum: 360
        minimum: -360
        type: [number, 'null']
      missing_views:
        description: a whole number from 0 to 16384
        maximum: 16384
        minimum: 0
        type: [integer, 'null']
      detector_width:
        description: a share from 0.2 to 1
        maximum: 1
        minimum: 0.2
        type: [number, 'null']
      bin_average:
        anyOf:
        - type: [boolean, 'null']
        - enum: [at_edges]
        description: true or false, or at_edges
      attenuation_strength:
        description: a number from 0 to 10
        maximum: 10
        minimum: 0
        type: [number, 'null']
      centre_shift:
        description: a number
        type: [number, 'null']
      collimator:
        anyOf:
        - enum: [siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he]
        - type: [object, 'null']
        - type: [object, 'null']
        - enum: [none, null]
        description: 'one of siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he, or {sigma0: , slope: },
          or {hole: , length: }, or none'
      radius:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
      scatter_fraction:
        description: a share from 0 to 0.9
        maximum: 0.9
        minimum: 0
        type: [number, 'null']
      detector_blur:
        description: a FWHM from 0
        minimum: 0
        type: [number, 'null']
      randoms_fraction:
        description: a share from 0 to 0.9
        maximum: 0.9
        minimum: 0
        type: [number, 'null']
      counts:
        anyOf:
        - maximum: 1000000000000000.0
          minimum: 1
          type: [number, 'null']
        - enum: [none, null]
        description: a number from 1 to 1e15, or none
      seed:
        description: a whole number from 0 to 1e12
        maximum: 1000000000000
        minimum: 0
        type: [integer, 'null']
      map_scale:
        description: a number from 0 to 10
        maximum: 10
        minimum: 0
        type: [number, 'null']
      map_shift:
        description: a number
        type: [number, 'null']
      map_shift_x2:
        description: a number
        type: [number, 'null']
      map_rotation:
        description: a number from -180 to 180
        maximum: 180
        minimum: -180
        type: [number, 'null']
      map_noise:
        description: a number from 0 to 1
        maximum: 1
        minimum: 0
        type: [number, 'null']
      method_attenuation:
        description: one of map, line_integrals
        enum: [map, line_integrals]
      method_collimator:
        anyOf:
        - enum: [same]
        - enum: [siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he]
        - type: [object, 'null']
        - type: [object, 'null']
        - enum: [none, null]
        description: 'same, or one of siemens-lehr, siemens-me, siemens-he, ge-lehr, ge-me, ge-he, or {sigma0: ,
          slope: }, or {hole: , length: }, or none'
      method_scatter_fraction:
        anyOf:
        - enum: [same]
        - maximum: 0.9
          minimum: 0
          type: [number, 'null']
        description: same, or a share from 0 to 0.9
      method_randoms_fraction:
        anyOf:
        - enum: [same]
        - maximum: 0.9
          minimum: 0
          type: [number, 'null']
        description: same, or a share from 0 to 0.9
      size:
        anyOf:
        - maximum: 4096
          minimum: 4
          type: [integer, 'null']
        - enum: [bins, null]
        description: a whole number from 4 to 4096, or bins
      degree:
        description: one of 3, 5
        enum: [3, 5]
      denoise:
        anyOf:
        - minimum: 0
          type: [number, 'null']
        - enum: [auto]
        - enum: [none, null]
        description: a FWHM from 0, or auto, or none
      threshold:
        description: a share of the maximum from 0 to below 1
        exclusiveMaximum: 1
        minimum: 0
        type: [number, 'null']
      averaging:
        description: one of radius, blend
        enum: [radius, blend]
      averaging_parameter:
        description: a number from 0 to 1
        maximum: 1
        minimum: 0
        type: [number, 'null']
      averaging_rounds:
        description: a whole number from 0 to 1000
        maximum: 1000
        minimum: 0
        type: [integer, 'null']
      median_size:
        description: one of 1, 3, 5, 7, 9, 11, 13, 15
        enum: [1, 3, 5, 7, 9, 11, 13, 15]
      interpolate_views:
        anyOf:
        - maximum: 64
          minimum: 1
          type: [integer, 'null']
        - enum: [auto]
        - enum: [default, null]
        description: a whole number from 1 to 64, or auto, or default
      presmoothing:
        description: a FWHM from 0
        minimum: 0
        type: [number, 'null']
      antialias:
        description: true or false
        type: [boolean, 'null']
      window:
        description: one of ramp, shepp-logan, hann, butterworth
        enum: [ramp, shepp-logan, hann, butterworth]
      cutoff:
        description: a share from 0.01 to 1
        maximum: 1
        minimum: 0.01
        type: [number, 'null']
      corrections:
        description: a whole number from 0 to 20
        maximum: 20
        minimum: 0
        type: [integer, 'null']
      interpolation:
        description: one of linear, cubic, quintic
        enum: [linear, cubic, quintic]
      iterations:
        description: a whole number from 1 to 10000
        maximum: 10000
        minimum: 1
        type: [integer, 'null']
      subsets:
        description: a whole number from 1 to 16384
        maximum: 16384
        minimum: 1
        type: [integer, 'null']
      start:
        description: one of uniform, spline
        enum: [uniform, spline]
      f_angles:
        anyOf:
        - maximum: 16384
          minimum: 2
          type: [integer, 'null']
        - enum: [all, null]
        description: a whole number from 2 to 16384, or all
      gauss_panels:
        description: a whole number from 1 to 1024
        maximum: 1024
        minimum: 1
        type: [integer, 'null']
      difference_step:
        description: a number of pixels from 0.001 to 16
        maximum: 16
        minimum: 0.001
        type: [number, 'null']
      strength:
        description: a number from 0.001 to 1000
        maximum: 1000.0
        minimum: 0.001
        type: [number, 'null']
      gamma:
        description: a number from 0 to 100
        maximum: 100
        minimum: 0
        type: [number, 'null']
    type: [object, 'null']
  ShapeEntry:
    additionalProperties: false
    properties:
      kind:
        description: one of ellipse, bump, gaussian, ellipsoid, cylinder
        enum: [ellipse, bump, gaussian, ellipsoid, cylinder]
      value:
        description: a number
        type: [number, 'null']
      centre:
        anyOf:
        - items:
            description: a number
            type: [number, 'null']
          maxItems: 3
          minItems: 2
          type: array
        - description: a number
          type: [number, 'null']
        - {type: 'null'}
      semi_axes:
        anyOf:
        - items:
            description: a positive number
            exclusiveMinimum: 0
            maximum: 1000000.0
            type: [number, 'null']
          maxItems: 3
          minItems: 2
          type: array
        - description: a positive number
          exclusiveMinimum: 0
          maximum: 1000000.0
          type: [number, 'null']
        - {type: 'null'}
      within:
        anyOf:
        - anyOf:
          - items:
              description: a number
              type: [number, 'null']
            maxItems: 4
            minItems: 4
            type: array
          - description: a number
            type: [number, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
      angle:
        default: 0
        description: a number
        type: [number, 'null']
      region:
        anyOf:
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - type: ['null', 'null']
        default: null
    type: [object, 'null']
  Stack:
    additionalProperties: false
    properties:
      count:
        description: a whole number from 1 to 1024
        maximum: 1024
        minimum: 1
        type: [integer, 'null']
      spacing:
        description: a positive number
        exclusiveMinimum: 0
        maximum: 1000000.0
        type: [number, 'null']
    type: [object, 'null']
  SweepEntry:
    additionalProperties: false
    properties:
      modality:
        description: '`pet` or `spect`.'
        enum: [pet, spect]
      phantoms:
        anyOf:
        - description: Names of [phantoms](phantoms.md), or ranges of them such as `textured_300..331`.
          items:
            description: a name, or a range such as textured_300..331
            pattern: ^(?:[A-Za-z][A-Za-z0-9_-]{0,59}|([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9}))$
            type: [string, 'null']
          minItems: 1
          type: array
        - description: a name, or a range such as textured_300..331
          pattern: ^(?:[A-Za-z][A-Za-z0-9_-]{0,59}|([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9}))$
          type: [string, 'null']
        - {type: 'null'}
      methods:
        anyOf:
        - description: Names of [methods](methods.md), presets or your own functions.
          items:
            description: a name of letters, digits, _ and - that starts with a letter
            pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
            type: [string, 'null']
          minItems: 1
          type: array
        - description: a name of letters, digits, _ and - that starts with a letter
          pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
          type: [string, 'null']
        - {type: 'null'}
      stages:
        anyOf:
        - default: [unfiltered, filtered]
          description: '`unfiltered`, `filtered` (by the paper''s filters), or by default both.'
          items:
            description: one of unfiltered, filtered
            enum: [unfiltered, filtered]
          minItems: 1
          type: array
        - description: one of unfiltered, filtered
          enum: [unfiltered, filtered]
        - {type: 'null'}
      measures:
        anyOf:
        - anyOf:
          - items:
              description: a name of letters, digits, _ and - that starts with a letter
              pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
              type: [string, 'null']
            minItems: 1
            type: array
          - description: a name of letters, digits, _ and - that starts with a letter
            pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
            type: [string, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
        description: Names of [measures](#measures). By default the usual ones and your own.
      keep:
        anyOf:
        - default: []
          description: '`images`, `sinograms` or both, to store those with the `truth`, the true `attenuation_map`,
            and the

            `method_attenuation_map` that the methods were given. With the sinograms come their

            [`attenuation`, `scatter` and `value_per_count`](own.md#the-training-data).'
          items:
            description: one of images, sinograms
            enum: [images, sinograms]
          type: array
        - description: one of images, sinograms
          enum: [images, sinograms]
        - {type: 'null'}
      vary:
        default: {}
        description: '[Settings](#settings), each with a list of values.'
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$:
            anyOf:
            - items: {}
              minItems: 1
              type: array
            - {}
            - {type: 'null'}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        type: [object, 'null']
      fixed:
        default: {}
        description: Settings, each with one value.
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        type: [object, 'null']
      tune:
        anyOf:
        - {$ref: '#/$defs/TuningEntry'}
        - type: ['null', 'null']
        default: null
        description: 'The `phantoms`, the `measure` and the settings to `vary`, by which each method is [tuned](#tuning);

          and any that are `fixed` for that.'
      uncertain:
        default: {}
        description: Settings, each with a distribution, for an [uncertainty budget](#uncertainty-budgets).
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {$ref: '#/$defs/Distribution'}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        type: [object, 'null']
      samples:
        default: 64
        description: The size of that budget, a power of two.
        minimum: 2
        type: [integer, 'null']
      split:
        anyOf:
        - anyOf:
          - items:
              description: a name, or METHOD.NAME
              pattern: ^(?:[\w-]+\.)?[\w-]+$
              type: [string, 'null']
            type: array
          - description: a name, or METHOD.NAME
            pattern: ^(?:[\w-]+\.)?[\w-]+$
            type: [string, 'null']
          - {type: 'null'}
        - type: ['null', 'null']
        default: null
        description: 'The dims by which the sweep is cut into jobs; `[]` makes one job. By default the first varied
          setting

          other than `iterations`.'
      question:
        default: ''
        description: Its heading in the report.
        pattern: ^[\s\S]*$
        type: [string, 'null']
      answer:
        anyOf:
        - description: one of ranking, order, enough, tolerance, budget
          enum: [ranking, order, enough, tolerance, budget]
        - type: ['null', 'null']
        default: null
        description: The [kind of answer](#answers) that the report gives.
      caption:
        default: ''
        description: The caption of its figures.
        pattern: ^[\s\S]*$
        type: [string, 'null']
      group:
        default: ''
        description: 'A heading. Sweeps of a study that have the same one stand together in the report, and their
          curves

          share a figure.'
        pattern: ^[\s\S]*$
        type: [string, 'null']
      figures:
        anyOf:
        - patternProperties:
            ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {$ref: '#/$defs/FigureSpec'}
          propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
          type: [object, 'null']
        - type: ['null', 'null']
        default: null
        description: '[Figures](figures.md), by name.'
    type: [object, 'null']
  TuningEntry:
    additionalProperties: false
    properties:
      phantoms:
        anyOf:
        - items:
            description: a name, or a range such as textured_300..331
            pattern: ^(?:[A-Za-z][A-Za-z0-9_-]{0,59}|([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9}))$
            type: [string, 'null']
          minItems: 1
          type: array
        - description: a name, or a range such as textured_300..331
          pattern: ^(?:[A-Za-z][A-Za-z0-9_-]{0,59}|([A-Za-z][A-Za-z0-9_-]{0,50}?)(\d{1,9})\s*\.\.\s*(?:\1)?(\d{1,9}))$
          type: [string, 'null']
        - {type: 'null'}
      measure:
        default: relative_l2
        description: a name of letters, digits, _ and - that starts with a letter
        pattern: ^[A-Za-z][A-Za-z0-9_-]{0,59}$
        type: [string, 'null']
      vary:
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$:
            anyOf:
            - items: {}
              minItems: 1
              type: array
            - {}
            - {type: 'null'}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        type: [object, 'null']
      fixed:
        default: {}
        patternProperties:
          ^(?:[\w-]+\.)?[\w-]+$: {}
        propertyNames: {description: 'a name, or METHOD.NAME'}
        type: [object, 'null']
    type: [object, 'null']
  Verify:
    additionalProperties: false
    properties:
      reference:
        description: a path
        pattern: ^.+$
        type: [string, 'null']
      relative:
        description: a number from 0
        minimum: 0
        type: [number, 'null']
      absolute:
        description: a number from 0
        minimum: 0
        type: [number, 'null']
    type: [object, 'null']
additionalProperties: false
properties:
  phantoms:
    description: '[Your phantoms](phantoms.md), by name.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
        anyOf:
        - {$ref: '#/$defs/OfShapes'}
        - {$ref: '#/$defs/OfVoxels'}
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    type: [object, 'null']
  seed:
    description: The seed of all noise.
    maximum: 1000000000000
    minimum: 0
    type: [integer, 'null']
  paper: {$ref: '#/$defs/Paper', description: 'The paper''s `angles` and `bins`; `size` and `phantoms` under `pet`
      and `spect`; `phantoms` under

      `chest`; and the `paper` method''s [options](methods.md#options).'}
  filters: {$ref: '#/$defs/FilterEntry', description: 'The settings of [the paper''s filters](phantoms.md#where-the-paper-is-silent).'}
  methods:
    description: '[Presets](studies.md#presets) of our methods, and [your own methods](own.md#a-method), by name.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
        anyOf:
        - {$ref: '#/$defs/Preset'}
        - {$ref: '#/$defs/MethodFunction'}
        - {$ref: '#/$defs/MethodProgram'}
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    type: [object, 'null']
  measures:
    description: '[Your own measures](own.md#a-measure), by name.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {$ref: '#/$defs/MeasureEntry'}
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    type: [object, 'null']
  studies:
    description: '[Studies](studies.md) by name, each with its sweeps.'
    patternProperties:
      ^[A-Za-z][A-Za-z0-9_-]{0,59}$:
        patternProperties:
          ^[A-Za-z][A-Za-z0-9_-]{0,59}$: {$ref: '#/$defs/SweepEntry'}
        propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
        type: [object, 'null']
    propertyNames: {description: 'a name of letters, digits, _ and - that starts with a letter'}
    type: [object, 'null']
  shipped:
    description: 'With `false`, the run has your studies and scans alone: none of our paper, claims, geometry checks
      or

      studies.'
    type: [boolean, 'null']
  results:
    description: The folder for outputs.
    pattern: ^[^{}\n]+$
    type: [string, 'null']
  scans:
    description: '[The table of your scans](scans.md#many-scans).'
    pattern: ^.+$
    type: [string, 'null']
  style:
    anyOf:
    - type: [string, 'null']
    - additionalProperties: true
      type: [object, 'null']
    default: {}
    description: 'The [style of all figures](figures.md#style): a Matplotlib style file, or a map of its settings.'
  claims: {$ref: '#/$defs/Claims', description: 'The limits that [the paper''s claims](studies.md#claims) must meet.'}
  geometry_checks: {$ref: '#/$defs/GeometryChecks', description: 'How many `phantoms` that study draws, and their
      `counts`, `angles` and `bins`.'}
  verify: {$ref: '#/$defs/Verify', description: '[The `reference`](workflow.md#verification), and the tolerances
      `relative` and `absolute`.'}
  benchmark: {$ref: '#/$defs/Benchmark', description: 'The `rounds` and `threads` of [the benchmark](speed.md).'}
  omitted:
    anyOf:
    - default: []
      items:
        description: one of paper, claims, geometry_checks, studies
        enum: [paper, claims, geometry_checks, studies]
      type: array
    - description: one of paper, claims, geometry_checks, studies
      enum: [paper, claims, geometry_checks, studies]
    - {type: 'null'}
type: [object, 'null']
