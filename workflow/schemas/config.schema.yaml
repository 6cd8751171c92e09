# Each description says what is allowed, because error messages quote it. Each title goes into the manual.
# The settings of a study declare their own rules, in recon/studies/plan/cell.py and recon/methods/.
# Here `$ref: setting:NAME` stands for one of those, and `x-settings` adds a group of them to the properties.
# `x-names` stands for the names that recon/studies/plan/figure_kinds.py declares.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  shipped: {title: "With `false`, the run has your studies and scans alone: none of our paper, claims, geometry checks or studies.", type: boolean, description: true or false}
  results: {title: The folder for outputs., type: string, pattern: '^[^{}\n]+$', description: "a folder's path, without braces"}
  seed: {title: The seed of all noise., $ref: 'setting:seed'}
  scans: {title: "[The table of your scans](scans.md#many-scans).", type: string, minLength: 1, description: the path of a table of scans}
  # Filled in from the parts that a config sets to null.
  omitted: {type: array, items: {enum: [paper, claims, geometry_checks, studies]}, description: a list of parts}

  phantoms:
    title: "[Your phantoms](phantoms.md), by name."
    type: object
    description: a map from names to phantoms
    propertyNames: &name
      type: string
      pattern: '^[A-Za-z][A-Za-z0-9_-]{0,59}$'
      description: a name of letters, digits, _ and - that starts with a letter
    additionalProperties:
      if: {type: object, required: [file]}
      else:
        type: object
        additionalProperties: false
        required: [field_radius, shapes]
        properties:
          field_radius: &positive {type: number, exclusiveMinimum: 0, maximum: 1000000, description: a positive number}
          length_unit: &unit {enum: [um, mm, cm, m]}
          units: &units {type: string, pattern: '^[^$\n]{1,30}$', description: "a short text without $"}
          attenuation: *name
          lesion: *name
          slices:
            type: object
            additionalProperties: false
            required: [count, spacing]
            properties:
              count: {type: integer, minimum: 1, maximum: 1024, description: a whole number from 1 to 1024}
              spacing: *positive
          shapes:
            type: array
            minItems: 1
            description: a list of shapes
            items:
              type: object
              additionalProperties: false
              required: [kind, value, centre, semi_axes]
              properties:
                kind: {enum: [ellipse, bump, gaussian, ellipsoid, cylinder]}
                value: &number {type: number, description: a number}
                centre: {type: array, items: *number, minItems: 2, maxItems: 3, description: "[x1, x2], or [x1, x2, slice]"}
                within: {type: array, items: *number, minItems: 4, maxItems: 4, description: "[x1 from, to, x2 from, to]"}
                semi_axes: {type: array, items: *positive, minItems: 2, maxItems: 3, description: two or three positive numbers}
                angle: *number
                region: *name
      then:
        additionalProperties: false
        properties:
          file: &path {type: string, minLength: 1, description: a file's path}
          regions: *path
          lesion: *name
          attenuation: *name
          slices:
            anyOf: [{type: [integer, string]}, {type: array, items: {type: integer}, minItems: 1}]
            description: "slices counted from 0, such as 3, 10-19 or [3, 5]"
          field_radius: *positive
          length_unit: *unit
          units: *units
          align: {enum: [centre, coordinates]}
          pixel_size: {type: [string, number], description: a length such as 2mm}
          variable: *path
          regions_variable: *path
          convention: {enum: [paper, skimage, matlab, astra]}

  paper:
    title: >-
      The paper's `angles` and `bins`; `size` and `phantoms` under `pet` and `spect`; `phantoms` under `chest`;
      and the `paper` method's [options](methods.md#options).
    type: object
    additionalProperties: false
    properties:
      angles: &angles {$ref: 'setting:angles'}
      bins: &bins {$ref: 'setting:bins'}
      pet: &modality
        type: object
        additionalProperties: false
        properties:
          size: {type: integer, minimum: 4, maximum: 4096, description: a whole number from 4 to 4096}
          phantoms: &names
            {type: array, items: *name, minItems: 1, uniqueItems: true, description: a list of different names}
      spect: *modality
      chest: {type: object, additionalProperties: false, properties: {phantoms: *names}}
    x-settings: paper

  filters:
    title: The settings of [the paper's filters](phantoms.md#where-the-paper-is-silent).
    type: object
    additionalProperties: false
    x-settings: filters

  methods:
    title: "[Presets](studies.md#presets) of our methods, and [your own methods](own.md#a-method), by name."
    type: object
    description: a map from names to settings
    propertyNames: *name
    additionalProperties:
      if: {type: object, required: [function]}
      else:
        if: {type: object, required: [command]}
        else:
          type: object
          additionalProperties: false
          required: [method]
          properties:
            method: {type: string, description: a method's name}
            label: &label {type: string, minLength: 1, maxLength: 200, description: a short text}
          x-settings: all
        then:
          properties:
            command: {type: string, description: 'a text in quotes, such as "./program {input} {output}"'}
            label: *label
      then: &function
        type: object
        description: a map with the key function, and that function's arguments
        required: [function]
        properties:
          function: &reference
            {type: string, pattern: '^.+:[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$', description: "own.py:name, or module:name"}
          label: *label

  measures:
    title: "[Your own measures](own.md#a-measure), by name."
    type: object
    description: a map from names to functions
    propertyNames: *name
    additionalProperties: *function

  studies:
    title: "[Studies](studies.md) by name, each with its sweeps."
    type: object
    description: a map from names to studies
    propertyNames: *name
    additionalProperties:
      type: [object, "null"]
      description: a map from names to sweeps, or null
      propertyNames: *name
      additionalProperties:
        type: [object, "null"]
        additionalProperties: false
        required: [modality, phantoms, methods]
        properties:
          modality: {title: "`pet` or `spect`.", enum: [pet, spect]}
          phantoms: {<<: *names, title: "Names of [phantoms](phantoms.md), or ranges of them such as `textured_300..331`."}
          methods: {<<: *names, title: "Names of [methods](methods.md), presets or your own functions."}
          stages:
            title: "`unfiltered`, `filtered` (by the paper's filters), or by default both."
            type: array
            items: {enum: [unfiltered, filtered]}
            minItems: 1
            uniqueItems: true
            description: a list of unfiltered, filtered or both
          measures: {<<: *names, title: "Names of [measures](#measures). By default the usual ones and your own."}
          keep:
            title: "`images`, `sinograms` or both, to store those with the `truth`, the true `attenuation_map`, and the `method_attenuation_map` that the methods were given. With the sinograms come their [`attenuation`, `scatter` and `value_per_count`](own.md#the-training-data)."
            type: array
            items: {enum: [images, sinograms]}
            uniqueItems: true
            description: a list of images, sinograms or both
          # The values under these two are then checked as the settings of a method are.
          vary: &vary
            title: "[Settings](#settings), each with a list of values."
            type: object
            description: a map from settings to lists of values
            additionalProperties:
              {type: [array, "null"], minItems: 1, uniqueItems: true, description: a list of different values}
          fixed: {title: "Settings, each with one value.", type: object, description: a map from settings to values}
          tune:
            title: The `phantoms`, the `measure` and the settings to `vary`, by which each method is [tuned](#tuning).
            type: [object, "null"]
            additionalProperties: false
            required: [phantoms, vary]
            properties: {phantoms: *names, measure: *name, vary: *vary}
          uncertain:
            title: Settings, each with a distribution, for an [uncertainty budget](#uncertainty-budgets).
            type: object
            description: a map from settings to distributions
            propertyNames: *name
            additionalProperties:
              type: [object, "null"]
              description: "{normal: [mean, standard deviation]} or {uniform: [from, to]}"
              minProperties: 1
              maxProperties: 1
              additionalProperties: false
              properties:
                normal: &pair {type: array, items: *number, minItems: 2, maxItems: 2, description: a list of two numbers}
                uniform: *pair
          samples: {title: The size of that budget., type: integer, minimum: 2, description: "a power of two, such as 128"}
          split:
            <<: &dims {type: array, items: *name, uniqueItems: true, description: "a list of phantom, method or varied settings"}
            title: >-
              The dims by which the sweep is cut into jobs; `[]` makes one job. By default the first varied setting
              other than `iterations`.
          caption: {<<: &text {type: string, description: a text}, title: The caption of its figures.}
          question: {<<: *text, title: Its heading in the report.}
          group: {<<: *text, title: A heading. Sweeps of a study that have the same one share a figure in the report.}
          figures:
            title: "[Figures](#figures), by name."
            type: object
            description: a map from names to figures
            propertyNames: *name
            additionalProperties:
              type: [object, "null"]
              additionalProperties: false
              required: [kind]
              properties:
                kind: {x-names: figure kinds}
                x: {<<: *name, title: "The dim along the horizontal axis, or a measure such as `seconds`."}
                along: {<<: *name, title: "If `x` is a measure, the dim that each curve follows."}
                y: {<<: *name, title: The dim along a heat map's vertical axis.}
                measures: {<<: *names, title: "The measures to draw. By default `relative_l2`."}
                at: {title: "Dims to hold, as in `{counts: 1e6}`.", type: object, description: a map from the sweep's dims to one value each}
                best: {<<: *dims, title: "Dims along which each method takes the value that gives its least error."}
                tolerance: {<<: *positive, title: "How far from its ideal the first measure may lie, for the report's answer on a flaw such as `map_shift`. By default 0.2 for `relative_l2`, and else 0.05."}
                ranked: {title: Sort the bars by size., type: boolean, description: true or false}
                orders: {title: "The slopes to draw, by method, as in `{spline: 3}`.", type: object, additionalProperties: *positive, description: a map from methods to orders}
                xscale: {title: "`linear` or `log`.", enum: &scales [linear, log]}
                yscale: {title: "`linear` or `log`.", enum: *scales}
                xlim: {<<: *pair, title: "The horizontal axis' `[from, to]`."}
                ylim: {<<: *pair, title: "The vertical axis' `[from, to]`."}
                grey: {<<: *pair, title: "The ends of the scale of grey or colour."}
                size:
                  title: "`[width, height]` in inches."
                  type: array
                  items: {type: number, minimum: 1, maximum: 40, description: inches from 1 to 40}
                  minItems: 2
                  maxItems: 2
                  description: "[width, height] in inches"
                caption: {<<: *text, title: Its caption in the report.}

  claims:
    title: The limits that [the paper's claims](studies.md#claims) must meet.
    type: object
    additionalProperties: false
    properties:
      attenuation_strengths:
        {type: array, items: {$ref: 'setting:attenuation_strength'}, minItems: 1, uniqueItems: true, description: a list of different numbers}
      spectral_order: *positive
      error_ratio: *positive
      ringing_ratio: *positive
      activity_kept: *positive
      accurate_error: *positive

  geometry_checks:
    title: How many `phantoms` that study draws, and their `counts`, `angles` and `bins`.
    type: object
    additionalProperties: false
    properties:
      phantoms: &count {type: integer, minimum: 1, maximum: 10000, description: a whole number from 1 to 10000}
      counts:
        type: array
        items: {type: number, minimum: 1000, maximum: 1000000000000000, description: a number from 1e3 to 1e15}
        minItems: 1
        uniqueItems: true
        description: a list of different numbers
      angles: *angles
      bins: *bins

  verify:
    title: "[The `reference`](workflow.md#verification), and the tolerances `relative` and `absolute`."
    type: object
    additionalProperties: false
    properties:
      reference: {type: string, minLength: 1, description: "a folder's path, or shipped"}
      relative: &tolerance {type: number, minimum: 0, description: a number from 0}
      absolute: *tolerance

  benchmark:
    title: The `rounds` and `threads` of [the benchmark](speed.md).
    type: object
    additionalProperties: false
    properties:
      rounds: *count
      threads: *count

$defs:
  # Only a method's signature tells whether its key `train` is ours, so this is applied later.
  train:
    type: object
    description: a map with the keys function and phantoms
    required: [function, phantoms]
    properties:
      function: *reference
      phantoms: *names
      runtime: {type: integer, minimum: 1, description: a whole number of minutes}
      mem_mb: {type: integer, minimum: 1, description: a whole number of megabytes}
