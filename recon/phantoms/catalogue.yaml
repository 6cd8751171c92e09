# The shipped phantoms. docs/phantoms.md explains the format and which ones are stand-ins.
# Values add where shapes overlap. Lengths are in cm; x1 points right and x2 up.

thorax_a:
  field_radius: 16
  units: 1/cm
  shapes:
    - {kind: ellipse, value: 0.15, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -0.14, centre: [-7.6, 0.6], semi_axes: [4.4, 5], region: lungs}
    - {kind: ellipse, value: -0.14, centre: [7.6, 0.6], semi_axes: [4.4, 5], region: lungs}
    - {kind: ellipse, value: 0.02, centre: [0, 8.6], semi_axes: [1.25, 1.25], region: bones}
    - {kind: ellipse, value: 0.02, centre: [0, -7.6], semi_axes: [1.25, 1.25], region: bones}

thorax_b:
  field_radius: 16
  units: 1/cm
  shapes:
    - {kind: ellipse, value: 0.15, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -0.11, centre: [-7.8, 0], semi_axes: [3.8, 6.2], angle: -12, region: lungs}
    - {kind: ellipse, value: -0.11, centre: [8.8, -0.8], semi_axes: [3.2, 5.6], angle: 8, region: lungs}
    - {kind: ellipse, value: 0.02, centre: [0, 9.2], semi_axes: [1.25, 1.25], region: bones}
    - {kind: ellipse, value: 0.02, centre: [0, -7.6], semi_axes: [1.25, 1.25], region: bones}

# Shepp and Logan (1974), with the unit circle scaled to 10 cm.
shepp_logan_1974:
  field_radius: 10
  shapes:
    - &skull {kind: ellipse, value: 2, centre: [0, 0], semi_axes: [6.9, 9.2], region: skull}
    - &brain {kind: ellipse, value: -0.98, centre: [0, -0.184], semi_axes: [6.624, 8.74], region: brain}
    - &right {kind: ellipse, value: -0.02, centre: [2.2, 0], semi_axes: [1.1, 3.1], angle: -18, region: ventricles}
    - &left {kind: ellipse, value: -0.02, centre: [-2.2, 0], semi_axes: [1.6, 4.1], angle: 18, region: ventricles}
    - &large {kind: ellipse, value: 0.01, centre: [0, 3.5], semi_axes: [2.1, 2.5], region: large_tumour}
    - &upper {kind: ellipse, value: 0.01, centre: [0, 1], semi_axes: [0.46, 0.46], region: small_tumours}
    - &lower {kind: ellipse, value: 0.01, centre: [0, -1], semi_axes: [0.46, 0.46], region: small_tumours}
    - &row1 {kind: ellipse, value: 0.01, centre: [-0.8, -6.05], semi_axes: [0.46, 0.23], region: small_tumours}
    - &row2 {kind: ellipse, value: 0.01, centre: [0, -6.05], semi_axes: [0.23, 0.23], region: small_tumours}
    - &row3 {kind: ellipse, value: 0.01, centre: [0.6, -6.05], semi_axes: [0.23, 0.46], region: small_tumours}

# The same ellipses with the usual high-contrast values.
shepp_logan:
  field_radius: 10
  shapes:
    - {<<: *skull, value: 1}
    - {<<: *brain, value: -0.8}
    - {<<: *right, value: -0.2}
    - {<<: *left, value: -0.2}
    - {<<: *large, value: 0.1}
    - {<<: *upper, value: 0.1}
    - {<<: *lower, value: 0.1}
    - {<<: *row1, value: 0.1}
    - {<<: *row2, value: 0.1}
    - {<<: *row3, value: 0.1}

cold_lungs:
  field_radius: 16
  attenuation: thorax_a
  shapes:
    - {kind: ellipse, value: 1, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -1, centre: [-7.6, 0.6], semi_axes: [4.4, 5], region: lungs}
    - {kind: ellipse, value: -1, centre: [7.6, 0.6], semi_axes: [4.4, 5], region: lungs}

hot_discs:
  field_radius: 16
  attenuation: thorax_a
  shapes:
    - {kind: ellipse, value: 1, centre: [-0.6, 3.4], semi_axes: [2.2, 2.2], region: central_disc}
    - {kind: ellipse, value: 0.75, centre: [5.4, -7], semi_axes: [1.8, 1.8], region: lower_disc}
    - {kind: ellipse, value: 0.5, centre: [-8.4, -0.8], semi_axes: [2.6, 2.6], region: lung_disc}
    - {kind: ellipse, value: 1, centre: [7.4, 7.4], semi_axes: [1.2, 1.2], region: small_disc}

myocardium:
  field_radius: 16
  attenuation: thorax_b
  shapes:
    - {kind: ellipse, value: 1, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -1, centre: [-7.8, 0], semi_axes: [3.8, 6.2], angle: -12, region: lungs}
    - {kind: ellipse, value: -1, centre: [8.8, -0.8], semi_axes: [3.2, 5.6], angle: 8, region: lungs}
    - {kind: ellipse, value: 7, centre: [1, 2.4], semi_axes: [3.8, 3.8], region: ring}
    - {kind: ellipse, value: -7, centre: [1, 2.4], semi_axes: [2.5, 2.5], region: cavity}

# As in a patient, the heart lies to the left and the front, where the left lung makes room for it.
left_heart:
  field_radius: 16
  attenuation: left_heart_attenuation
  shapes:
    - {kind: ellipse, value: 1, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -1, centre: [-7.8, 0], semi_axes: [3.8, 6.2], angle: -12, region: lungs}
    - {kind: ellipse, value: -1, centre: [8.8, -3.2], semi_axes: [3, 4.2], region: lungs}
    - {kind: ellipse, value: 7, centre: [4.5, 4.5], semi_axes: [3.8, 3.8], region: ring}
    - {kind: ellipse, value: -7, centre: [4.5, 4.5], semi_axes: [2.5, 2.5], region: cavity}

left_heart_attenuation:
  field_radius: 16
  units: 1/cm
  shapes:
    - {kind: ellipse, value: 0.15, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -0.11, centre: [-7.8, 0], semi_axes: [3.8, 6.2], angle: -12, region: lungs}
    - {kind: ellipse, value: -0.11, centre: [8.8, -3.2], semi_axes: [3, 4.2], region: lungs}
    - {kind: ellipse, value: 0.02, centre: [0, 9.2], semi_axes: [1.25, 1.25], region: bones}
    - {kind: ellipse, value: 0.02, centre: [0, -7.6], semi_axes: [1.25, 1.25], region: bones}

# For detection: a disc 2 cm across, at twice the body's activity.
faint_lesion:
  field_radius: 16
  attenuation: thorax_b
  shapes:
    - {kind: ellipse, value: 1, centre: [0, 0], semi_axes: [15, 11.25], region: body}
    - {kind: ellipse, value: -0.7, centre: [-7.8, 0], semi_axes: [3.8, 6.2], angle: -12, region: lungs}
    - {kind: ellipse, value: -0.7, centre: [8.8, -0.8], semi_axes: [3.2, 5.6], angle: 8, region: lungs}
    - {kind: ellipse, value: 3, centre: [0.5, 4], semi_axes: [2.5, 2], angle: 30, region: organ}
    - {kind: ellipse, value: 1, centre: [1.5, -5], semi_axes: [1, 1], region: lesion}

# Our reading of the paper's SPECT phantoms: the three above, with the same values on the unit disc.
paper_cold_lungs: {on_unit_disc: cold_lungs}
paper_hot_discs: {on_unit_disc: hot_discs}
paper_myocardium: {on_unit_disc: myocardium}

smooth_attenuation:
  field_radius: 16
  units: 1/cm
  shapes:
    - {kind: bump, value: 0.19, centre: [0.8, -0.6], semi_axes: [14, 12], angle: 20, region: broad}
    - {kind: bump, value: 0.14, centre: [-4.6, 3.6], semi_axes: [7, 7], region: upper}
    - {kind: bump, value: 0.1, centre: [5.5, 2], semi_axes: [6, 7.5], region: right}

smooth:
  field_radius: 16
  attenuation: smooth_attenuation
  shapes:
    - {kind: bump, value: 1, centre: [3.2, 2.4], semi_axes: [8, 8], region: large}
    - {kind: bump, value: 0.7, centre: [-5.6, -1.6], semi_axes: [6.4, 7.2], angle: 30, region: middle}
    - {kind: bump, value: 0.5, centre: [1.6, -7.2], semi_axes: [5.6, 5.6], region: small}

# The NEMA IEC body, 18 cm long: a half circle on a base with round corners, about a lung insert. Its spheres,
# at 8 times the background, lie 7 cm from one end. The slices cover the 6 cm about them.
nema_iec_attenuation:
  field_radius: 16
  units: 1/cm
  shapes:
    - &top {kind: cylinder, value: 0.154, centre: [0, -3.5, 2], semi_axes: [14.7, 14.7, 9], within: [-15, 15, -3.5, 15], region: body}
    - &base {<<: *top, within: [-7, 7, -11.2, -3.5]}
    - &corner {<<: *top, centre: [7, -3.5, 2], semi_axes: [7.7, 7.7, 9], within: [7, 15, -12, -3.5]}
    - &other {<<: *corner, centre: [-7, -3.5, 2], within: [-15, -7, -12, -3.5]}
    - &lung {kind: cylinder, value: -0.108, centre: [0, 0, 2], semi_axes: [2.5, 2.5, 9], region: lung}

nema_iec: &nema
  field_radius: 16
  slices: {count: 15, spacing: 0.4}
  attenuation: nema_iec_attenuation
  shapes:
    - {<<: *top, value: 1}
    - {<<: *base, value: 1}
    - {<<: *corner, value: 1}
    - {<<: *other, value: 1}
    - {<<: *lung, value: -1}
    - {kind: ellipsoid, value: 7, centre: [2.86, 4.954, 0], semi_axes: [0.5, 0.5, 0.5], region: sphere_10}
    - {kind: ellipsoid, value: 7, centre: [-2.86, 4.954, 0], semi_axes: [0.65, 0.65, 0.65], region: sphere_13}
    - {kind: ellipsoid, value: 7, centre: [-5.72, 0, 0], semi_axes: [0.85, 0.85, 0.85], region: sphere_17}
    - {kind: ellipsoid, value: 7, centre: [-2.86, -4.954, 0], semi_axes: [1.1, 1.1, 1.1], region: sphere_22}
    - {kind: ellipsoid, value: 7, centre: [2.86, -4.954, 0], semi_axes: [1.4, 1.4, 1.4], region: sphere_28}
    - {kind: ellipsoid, value: 7, centre: [5.72, 0, 0], semi_axes: [1.85, 1.85, 1.85], region: sphere_37}

# A collimator blurs the body to beyond a field of 16 cm.
nema_iec_wide: {<<: *nema, field_radius: 18}

# Analytic, so that nothing but the method limits the order of convergence.
gaussians:
  field_radius: 16
  attenuation: gaussians_attenuation
  shapes:
    - {kind: gaussian, value: 1, centre: [1.2, -1.5], semi_axes: [1.8, 1.3], angle: 25, region: broad}
    - {kind: gaussian, value: 1.5, centre: [-4.5, 3], semi_axes: [0.9, 1.1], angle: -10, region: narrow}

gaussians_attenuation:
  field_radius: 16
  units: 1/cm
  shapes:
    - {kind: gaussian, value: 0.3, centre: [-0.5, 0.3], semi_axes: [2.05, 1.8], angle: 60}
