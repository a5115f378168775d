# Recorded from release 1.0.0 by record.py. Do not edit, and never record later code.
jonesinterp.Solutions.from_jones: {weights: null, kind: full, stations: null, name: ''}
jonesinterp.align: {frame: continuous}
jonesinterp.average: {time: '0', freq: '0', frame: auto}
jonesinterp.fill: {max_time_gap: 10slots, max_freq_gap: 10chans, extrapolate: false}
jonesinterp.read:
  soltabs: []
  per_scan: false
  clusters: null
jonesinterp.regrid: {times: null, freqs: null, method: cubic, frame: auto, max_time_gap: 10slots,
  max_freq_gap: 10chans, extrapolate: false}
jonesinterp.smooth: {time: null, freq: null, method: adaptive, frame: auto, flag_outliers: false}
jonesinterp.write:
  overwrite: false
  soltabs: []
  per_scan: false
  clusters: null
jonesinterp.geometry.align: {weights: null, kind: full}
jonesinterp.geometry.distance: {weights: null, kind: full}
jonesinterp.geometry.geodesic: {weights: null, kind: full}
jonesinterp.geometry.procrustes: {weights: null, kind: full}
jonesinterp.geometry.procrustes_mean: {weights: null, kind: full, tolerance: 1.0e-06, max_iterations: 60}
jonesinterp.geometry.tangent_mean: {weights: null, rho: 0.3, tolerance: 1.0e-06, max_iterations: 60}
