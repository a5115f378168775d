# Recorded from release 1.1.0 by record.py. Do not edit, and never record later code.
jonesinterp.Solutions.from_jones: {weights: null, kind: full, stations: null, name: ''}
jonesinterp.align: {frame: continuous}
jonesinterp.average: {frame: auto, time: '0', freq: '0', over_directions: false, method: mean,
  rho: 0.3, tolerance: 1.0e-06, max_iterations: 60}
jonesinterp.fill:
  frame: auto
  errors: false
  max_error: 0.5
  station: []
  time_range: null
  freq_range: null
  max_time_gap: 10slots
  max_freq_gap: 10chans
  extrapolate: false
  time: null
  freq: null
  no_outliers: false
  no_steps: false
jonesinterp.plot:
  against: null
  style: auto
  quantity: phase
  station: []
  polarisation: []
  frame: auto
jonesinterp.read:
  like: null
  solsets: []
  soltabs: []
  terms: []
  directions: []
  spws: []
  fields: []
  per_scan: false
  join_fields: false
  clusters: null
jonesinterp.regrid: {frame: auto, errors: false, max_error: 0.5, max_time_gap: null, max_freq_gap: 10chans,
  extrapolate: false, times: null, freqs: null, time_step: '0', freq_step: '0', like: null, directions: null,
  method: cubic, smooth: false}
jonesinterp.smooth:
  frame: auto
  errors: false
  max_error: 0.5
  station: []
  time_range: null
  freq_range: null
  max_time_gap: 10slots
  max_freq_gap: 10chans
  extrapolate: false
  time: null
  freq: null
  no_outliers: false
  no_steps: false
  method: adaptive
  flag_outliers: false
  fill: false
jonesinterp.write:
  like: null
  to: null
  overwrite: false
  errors: false
  solsets: []
  soltabs: []
  terms: []
  directions: []
  spws: []
  fields: []
  per_scan: false
  join_fields: false
  clusters: null
jonesinterp.geometry.align: {weights: null, kind: full}
jonesinterp.geometry.distance: {weights: null, kind: full}
jonesinterp.geometry.geodesic: {weights: null, kind: full}
jonesinterp.geometry.procrustes: {weights: null, kind: full}
jonesinterp.geometry.procrustes_mean: {weights: null, kind: full, tolerance: 1.0e-06, max_iterations: 60}
jonesinterp.geometry.tangent_mean: {weights: null, rho: 0.3, tolerance: 1.0e-06, max_iterations: 60}
