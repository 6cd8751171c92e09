# Each description says what is allowed, because error messages quote it.
# The settings of a study declare their own rules, in recon/studies/cell.py and recon/methods/.
# Here `$ref: setting:NAME` stands for one of those, and `x-settings` adds a group of them to the properties.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  results: {type: string, pattern: '^[^{}\n]+$', description: "a folder's path, without braces"}
  seed: {$ref: 'setting:seed'}
  scans: {type: string, minLength: 1, description: the path of a table of scans}
  # Filled in from the parts that a config sets to null.
  omitted: {type: array, items: {enum: [paper, claims, geometry_checks, studies]}, description: a list of parts}

  phantoms:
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
          convention: {enum: [paper, skimage, matlab, astra]}

  paper:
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

  filters: {type: object, additionalProperties: false, x-settings: filters}

  methods:
    type: object
    description: a map from names to settings
    propertyNames: *name
    additionalProperties:
      if: {type: object, required: [function]}
      else:
        type: object
        additionalProperties: false
        required: [method]
        properties:
          method: {type: string, description: a method's name}
          label: &label {type: string, minLength: 1, maxLength: 200, description: a short text}
        x-settings: all
      then: &function
        type: object
        description: a map with the key function, and that function's arguments
        required: [function]
        properties:
          function: {type: string, pattern: '^.+:[A-Za-z_]\w*$', description: "own.py:name, or module:name"}
          label: *label

  measures:
    type: object
    description: a map from names to functions
    propertyNames: *name
    additionalProperties: *function

  studies:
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
          modality: {enum: [pet, spect]}
          phantoms: *names
          methods: *names
          stages:
            type: array
            items: {enum: [unfiltered, filtered]}
            minItems: 1
            uniqueItems: true
            description: a list of unfiltered, filtered or both
          measures: *names
          keep:
            {type: array, items: {enum: [images, sinograms]}, uniqueItems: true, description: "a list of images, sinograms or both"}
          # The values under these two are then checked as the settings of a method are.
          vary:
            type: object
            description: a map from settings to lists of values
            additionalProperties:
              {type: [array, "null"], minItems: 1, uniqueItems: true, description: a list of different values}
          fixed: {type: object, description: a map from settings to values}
          uncertain:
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
          samples: {type: integer, minimum: 2, description: "a power of two, such as 128"}
          split: &dims {type: array, items: *name, uniqueItems: true, description: "a list of phantom, method or varied settings"}
          caption: &caption {type: string, description: a text}
          question: *caption
          group: *caption
          figures:
            type: object
            description: a map from names to figures
            propertyNames: *name
            additionalProperties:
              type: [object, "null"]
              additionalProperties: false
              required: [kind]
              properties:
                kind: {enum: [curves, convergence, heat_map, bars, trade_off, gallery, error_maps, recovery, budget]}
                x: *name
                y: *name
                measures: *names
                at: {type: object, description: a map from the sweep's dims to one value each}
                ranked: {type: boolean, description: true or false}
                best: *dims
                along: *name
                xscale: &scale {enum: [linear, log]}
                yscale: *scale
                xlim: *pair
                ylim: *pair
                grey: *pair
                size:
                  type: array
                  items: {type: number, minimum: 1, maximum: 40, description: inches from 1 to 40}
                  minItems: 2
                  maxItems: 2
                  description: "[width, height] in inches"
                orders: {type: object, additionalProperties: *positive, description: a map from methods to orders}
                caption: *caption

  claims:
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
    type: object
    additionalProperties: false
    properties:
      reference: {type: string, minLength: 1, description: "a folder's path, or shipped"}
      relative: &tolerance {type: number, minimum: 0, description: a number from 0}
      absolute: *tolerance

  benchmark:
    type: object
    additionalProperties: false
    properties:
      rounds: *count
      threads: *count
