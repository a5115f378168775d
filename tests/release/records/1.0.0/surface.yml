# Recorded from release 1.0.0 by record.py. Do not edit, and never record later code.
command:
  subjects: align average compare fill info jonesinterp plot regrid smooth
  groups:
  - of: '*'
    facts:
    - --help is a switch, off by default
    - --help is also -h
  - of: align
    facts:
    - --frame defaults to continuous
  - of: align average compare fill info plot regrid smooth
    facts:
    - --clusters takes a value
    - --direction repeats
    - --direction takes a value
    - --field repeats
    - --field takes a value
    - --json is a switch, off by default
    - --memory defaults to 1GiB
    - --memory takes a value
    - --per-scan is a switch, off by default
    - --quiet is a switch, off by default
    - --quiet is also -q
    - --solset repeats
    - --solset takes a value
    - --soltab repeats
    - --soltab takes a value
    - --spw repeats
    - --spw takes a value
    - --threads takes a value
    - requires argument 1
    - takes argument 1
  - of: align average fill plot regrid smooth
    facts:
    - --output is also -o
    - --output takes a value
    - --overwrite is a switch, off by default
  - of: align average fill regrid smooth
    facts:
    - --dry-run is a switch, off by default
    - --frame takes a value
    - requires --output
  - of: align fill smooth
    facts:
    - argument 1 repeats
  - of: average
    facts:
    - --max-iterations defaults to 60
    - --max-iterations takes a value
    - --method accepts tangent
    - --method defaults to mean
    - --over-directions is a switch, off by default
    - --rho defaults to 0.3
    - --rho takes a value
    - --tolerance defaults to 1e-06
    - --tolerance takes a value
  - of: average fill regrid smooth
    facts:
    - --frame defaults to auto
  - of: average fill smooth
    facts:
    - --freq takes a value
    - --time takes a value
  - of: average regrid smooth
    facts:
    - --method takes a value
  - of: average smooth
    facts:
    - --method accepts mean
  - of: compare
    facts:
    - requires argument 2
    - takes argument 2
  - of: fill regrid smooth
    facts:
    - --extrapolate is a switch, off by default
    - --max-freq-gap defaults to 10chans
    - --max-freq-gap takes a value
    - --max-time-gap takes a value
  - of: fill smooth
    facts:
    - --max-time-gap defaults to 10slots
  - of: jonesinterp
    facts:
    - --version is a switch, off by default
  - of: plot
    facts:
    - --against takes a value
    - --quantity accepts amplitude
    - --quantity accepts phase
    - --quantity defaults to phase
    - --quantity takes a value
    - --station repeats
    - --station takes a value
    - --style accepts auto
    - --style accepts freq
    - --style accepts plane
    - --style accepts time
    - --style defaults to auto
    - --style takes a value
  - of: regrid
    facts:
    - --freq-step takes a value
    - --like takes a value
    - --method accepts cubic
    - --method accepts linear
    - --method defaults to cubic
    - --time-step takes a value
  - of: smooth
    facts:
    - --fill is a switch, off by default
    - --flag-outliers is a switch, off by default
    - --method accepts adaptive
    - --method defaults to adaptive
reports:
  subjects: align/band align/casa align/dry-h5parm align/h5parm align/sagecal average/casa average/directions-h5parm
    average/dry-h5parm average/h5parm average/sagecal average/tangent-h5parm compare/casa compare/h5parm
    compare/sagecal fill/band fill/casa fill/dry-h5parm fill/h5parm fill/no-gaps-casa fill/no-gaps-h5parm
    fill/no-gaps-sagecal fill/sagecal info/casa info/h5parm info/referenced info/sagecal plot/casa
    plot/h5parm plot/sagecal regrid/casa regrid/dry-h5parm regrid/h5parm regrid/sagecal smooth/band
    smooth/casa smooth/dry-h5parm smooth/fill-h5parm smooth/h5parm smooth/mean-casa smooth/mean-dry-h5parm
    smooth/mean-h5parm smooth/mean-sagecal smooth/sagecal smooth/widths-h5parm
  groups:
  - of: '*'
    facts:
    - format is string
    - inputs is array
    - inputs[] is string
    - notices is array
    - outputs is array
    - solutions is array
    - solutions[] is object
    - solutions[].name is string
    - verb is string
    - version is string
  - of: align/*
    facts:
    - says verb align
  - of: align/* average/* fill/* info/* plot/* regrid/* smooth/*
    facts:
    - solutions[].channels is number
    - solutions[].kind is string
    - solutions[].slots is number
  - of: align/* average/* fill/* plot/* regrid/* smooth/*
    facts:
    - outputs[] is string
  - of: align/* average/* fill/* regrid/* smooth/*
    facts:
    - dry_run is boolean
  - of: align/band align/casa align/h5parm align/sagecal average/casa average/directions-h5parm
      average/h5parm average/sagecal average/tangent-h5parm fill/band fill/casa fill/h5parm fill/no-gaps-casa
      fill/no-gaps-h5parm fill/no-gaps-sagecal fill/sagecal regrid/casa regrid/h5parm regrid/sagecal
      smooth/band smooth/casa smooth/fill-h5parm smooth/h5parm smooth/mean-casa smooth/mean-h5parm
      smooth/mean-sagecal smooth/sagecal smooth/widths-h5parm
    facts:
    - solutions[].flagged_after is number
    - solutions[].flagged_before is number
    - solutions[].frame is string
  - of: align/band align/dry-h5parm align/h5parm average/directions-h5parm average/dry-h5parm
      average/h5parm average/tangent-h5parm compare/h5parm fill/band fill/dry-h5parm fill/h5parm
      fill/no-gaps-h5parm info/h5parm info/referenced plot/h5parm regrid/dry-h5parm regrid/h5parm
      smooth/band smooth/dry-h5parm smooth/fill-h5parm smooth/h5parm smooth/mean-dry-h5parm smooth/mean-h5parm
      smooth/widths-h5parm
    facts:
    - says format H5parm
  - of: align/casa average/casa compare/casa fill/casa fill/no-gaps-casa info/casa plot/casa regrid/casa
      smooth/casa smooth/mean-casa
    facts:
    - says format CASA table
  - of: align/sagecal average/sagecal compare/sagecal fill/no-gaps-sagecal fill/sagecal info/sagecal
      plot/sagecal regrid/sagecal smooth/mean-sagecal smooth/sagecal
    facts:
    - says format SAGECal
  - of: average/*
    facts:
    - says verb average
  - of: average/casa average/directions-h5parm average/h5parm average/sagecal average/tangent-h5parm
      smooth/mean-casa smooth/mean-h5parm smooth/mean-sagecal
    facts:
    - solutions[].iterations is number
    - solutions[].unconverged is number
  - of: compare/*
    facts:
    - says verb compare
    - solutions[].difference is number
    - solutions[].newly_flagged is number
    - solutions[].newly_unflagged is number
    - solutions[].stations is array
    - solutions[].stations[] is object
    - solutions[].stations[].difference is number
    - solutions[].stations[].newly_flagged is number
    - solutions[].stations[].newly_unflagged is number
    - solutions[].stations[].station is string
  - of: fill/*
    facts:
    - says verb fill
  - of: fill/band fill/casa fill/h5parm fill/sagecal smooth/band smooth/casa smooth/fill-h5parm
      smooth/h5parm smooth/mean-casa smooth/mean-h5parm smooth/mean-sagecal smooth/sagecal smooth/widths-h5parm
    facts:
    - solutions[].widths is array
    - solutions[].widths[] is object
    - solutions[].widths[].amplitude_freq_hz is number
    - solutions[].widths[].amplitude_time_s is number
    - solutions[].widths[].phase_freq_hz is number
    - solutions[].widths[].phase_time_s is number
    - solutions[].widths[].station is string
  - of: fill/band fill/casa fill/h5parm fill/sagecal smooth/band smooth/casa smooth/fill-h5parm
      smooth/h5parm smooth/sagecal smooth/widths-h5parm
    facts:
    - solutions[].outliers is number
    - solutions[].steps is number
  - of: info/*
    facts:
    - says verb info
    - solutions[].dead_stations is array
    - solutions[].flagged is number
    - solutions[].frames is string
    - solutions[].freq_range_hz is array
    - solutions[].freq_range_hz[] is number
    - solutions[].scramble is number
    - solutions[].stations is number
    - solutions[].time_range_s is array
    - solutions[].time_range_s[] is number
    - solutions[].time_step_s is number
  - of: info/casa info/h5parm info/referenced
    facts:
    - solutions[].freq_step_hz is number
  - of: info/casa info/h5parm info/sagecal
    facts:
    - solutions[].reference is null
  - of: info/referenced
    facts:
    - solutions[].dead_stations[] is string
    - solutions[].reference is string
  - of: info/sagecal
    facts:
    - solutions[].freq_step_hz is null
  - of: plot/*
    facts:
    - notices[] is string
    - says verb plot
  - of: regrid/*
    facts:
    - says verb regrid
  - of: smooth/*
    facts:
    - says verb smooth
python:
  subjects: Kind Mean jonesinterp jonesinterp.Solutions.from_jones jonesinterp.align jonesinterp.average
    jonesinterp.fill jonesinterp.geometry jonesinterp.geometry.align jonesinterp.geometry.distance
    jonesinterp.geometry.geodesic jonesinterp.geometry.procrustes jonesinterp.geometry.procrustes_mean
    jonesinterp.geometry.tangent_mean jonesinterp.read jonesinterp.regrid jonesinterp.smooth jonesinterp.write
  groups:
  - of: Kind
    facts:
    - DIAGONAL is diagonal
    - FULL is full
    - SCALAR is scalar
    - UNALIGNED is unaligned
  - of: Mean
    facts:
    - field 1 is jones
    - field 2 is iterations
    - field 3 is change
    - field 4 is converged
  - of: jonesinterp
    facts:
    - exports DataError
    - exports Solutions
    - exports average
    - exports fill
    - exports read
    - exports regrid
    - exports smooth
    - exports write
  - of: jonesinterp jonesinterp.geometry
    facts:
    - exports align
  - of: jonesinterp.Solutions.from_jones
    facts:
    - argument 2 is times
    - argument 3 is freqs
    - argument 6 is stations
    - argument 7 is name
    - requires freqs
    - requires times
    - takes the keyword name
    - takes the keyword stations
  - of: jonesinterp.Solutions.from_jones jonesinterp.geometry.align jonesinterp.geometry.distance
      jonesinterp.geometry.geodesic jonesinterp.geometry.procrustes jonesinterp.geometry.procrustes_mean
    facts:
    - takes the keyword kind
  - of: jonesinterp.Solutions.from_jones jonesinterp.geometry.align jonesinterp.geometry.distance
      jonesinterp.geometry.geodesic jonesinterp.geometry.procrustes jonesinterp.geometry.procrustes_mean
      jonesinterp.geometry.tangent_mean
    facts:
    - takes the keyword weights
  - of: jonesinterp.Solutions.from_jones jonesinterp.geometry.align jonesinterp.geometry.procrustes
      jonesinterp.geometry.procrustes_mean jonesinterp.geometry.tangent_mean
    facts:
    - argument 1 is jones
    - requires jones
    - takes the keyword jones
  - of: jonesinterp.Solutions.from_jones jonesinterp.geometry.geodesic
    facts:
    - argument 4 is weights
    - argument 5 is kind
  - of: jonesinterp.Solutions.from_jones jonesinterp.regrid
    facts:
    - takes the keyword freqs
    - takes the keyword times
  - of: jonesinterp.align jonesinterp.average jonesinterp.fill jonesinterp.regrid jonesinterp.smooth
    facts:
    - argument 1 is solutions
  - of: jonesinterp.align jonesinterp.average jonesinterp.fill jonesinterp.regrid jonesinterp.smooth
      jonesinterp.write
    facts:
    - requires solutions
    - takes the keyword solutions
  - of: jonesinterp.align jonesinterp.average jonesinterp.regrid jonesinterp.smooth
    facts:
    - takes the keyword frame
  - of: jonesinterp.average jonesinterp.smooth
    facts:
    - takes the keyword freq
    - takes the keyword time
  - of: jonesinterp.fill jonesinterp.regrid
    facts:
    - takes the keyword extrapolate
    - takes the keyword max_freq_gap
    - takes the keyword max_time_gap
  - of: jonesinterp.geometry
    facts:
    - exports Kind
    - exports Mean
    - exports distance
    - exports geodesic
    - exports procrustes
    - exports procrustes_mean
    - exports tangent_mean
  - of: jonesinterp.geometry.align jonesinterp.geometry.distance jonesinterp.geometry.procrustes
    facts:
    - argument 3 is weights
    - argument 4 is kind
  - of: jonesinterp.geometry.align jonesinterp.geometry.procrustes
    facts:
    - argument 2 is target
    - requires target
    - takes the keyword target
  - of: jonesinterp.geometry.distance jonesinterp.geometry.geodesic
    facts:
    - argument 1 is a
    - argument 2 is b
    - requires a
    - requires b
    - takes the keyword a
    - takes the keyword b
  - of: jonesinterp.geometry.geodesic
    facts:
    - argument 3 is fraction
    - requires fraction
    - takes the keyword fraction
  - of: jonesinterp.geometry.procrustes_mean
    facts:
    - argument 3 is kind
  - of: jonesinterp.geometry.procrustes_mean jonesinterp.geometry.tangent_mean
    facts:
    - argument 2 is weights
    - takes the keyword max_iterations
    - takes the keyword tolerance
  - of: jonesinterp.geometry.tangent_mean
    facts:
    - takes the keyword rho
  - of: jonesinterp.read jonesinterp.write
    facts:
    - argument 1 is path
    - requires path
    - takes the keyword clusters
    - takes the keyword path
    - takes the keyword per_scan
    - takes the keyword soltabs
  - of: jonesinterp.regrid jonesinterp.smooth
    facts:
    - takes the keyword method
  - of: jonesinterp.smooth
    facts:
    - takes the keyword flag_outliers
  - of: jonesinterp.write
    facts:
    - argument 2 is solutions
    - requires like
    - takes the keyword like
    - takes the keyword overwrite
notes:
  subjects: align average fill regrid smooth smooth-mean
  groups:
  - of: '*'
    facts:
    - frame is string
  - of: average smooth-mean
    facts:
    - iterations is number
    - unconverged is number
  - of: fill smooth
    facts:
    - outliers is number
    - steps is number
  - of: fill smooth smooth-mean
    facts:
    - widths is array
    - widths[] is object
    - widths[].amplitude_freq_hz is number
    - widths[].amplitude_time_s is number
    - widths[].phase_freq_hz is number
    - widths[].phase_time_s is number
    - widths[].station is string
cabs:
  subjects: jonesinterp-align jonesinterp-average jonesinterp-compare jonesinterp-fill jonesinterp-info
    jonesinterp-plot jonesinterp-regrid jonesinterp-smooth
  groups:
  - of: '*'
    facts:
    - direction has repeat=repeat
    - field has repeat=repeat
    - input clusters is URI
    - input direction is List[str]
    - input field is List[str]
    - input json is bool
    - input memory is str
    - input per-scan is bool
    - input quiet is bool
    - input solset is List[str]
    - input soltab is List[str]
    - input spw is List[str]
    - input threads is int
    - solset has repeat=repeat
    - soltab has repeat=repeat
    - spw has repeat=repeat
  - of: jonesinterp-align
    facts:
    - runs jonesinterp align
  - of: jonesinterp-align jonesinterp-average jonesinterp-fill jonesinterp-plot jonesinterp-regrid
      jonesinterp-smooth
    facts:
    - input overwrite is bool
    - output output is URI
    - requires output
  - of: jonesinterp-align jonesinterp-average jonesinterp-fill jonesinterp-regrid jonesinterp-smooth
    facts:
    - input dry-run is bool
    - input frame is str
  - of: jonesinterp-align jonesinterp-fill jonesinterp-smooth
    facts:
    - input inputs is List[URI]
    - inputs has positional=True
    - inputs has repeat=list
    - requires inputs
  - of: jonesinterp-average
    facts:
    - input max-iterations is int
    - input over-directions is bool
    - input rho is float
    - input tolerance is float
    - method accepts tangent
    - runs jonesinterp average
  - of: jonesinterp-average jonesinterp-fill jonesinterp-smooth
    facts:
    - input freq is str
    - input time is str
  - of: jonesinterp-average jonesinterp-info jonesinterp-plot jonesinterp-regrid
    facts:
    - input has positional=True
    - input has repeat=list
    - input input is URI
    - requires input
  - of: jonesinterp-average jonesinterp-regrid jonesinterp-smooth
    facts:
    - input method is str
  - of: jonesinterp-average jonesinterp-smooth
    facts:
    - method accepts mean
  - of: jonesinterp-compare
    facts:
    - first has positional=True
    - first has repeat=list
    - input first is URI
    - input second is URI
    - requires first
    - requires second
    - runs jonesinterp compare
    - second has positional=True
    - second has repeat=list
  - of: jonesinterp-fill
    facts:
    - runs jonesinterp fill
  - of: jonesinterp-fill jonesinterp-regrid jonesinterp-smooth
    facts:
    - input extrapolate is bool
    - input max-freq-gap is str
    - input max-time-gap is str
  - of: jonesinterp-info
    facts:
    - runs jonesinterp info
  - of: jonesinterp-plot
    facts:
    - input against is URI
    - input quantity is str
    - input station is List[str]
    - input style is str
    - quantity accepts amplitude
    - quantity accepts phase
    - runs jonesinterp plot
    - station has repeat=repeat
    - style accepts auto
    - style accepts freq
    - style accepts plane
    - style accepts time
  - of: jonesinterp-regrid
    facts:
    - input freq-step is str
    - input like is URI
    - input time-step is str
    - method accepts cubic
    - method accepts linear
    - runs jonesinterp regrid
  - of: jonesinterp-smooth
    facts:
    - input fill is bool
    - input flag-outliers is bool
    - method accepts adaptive
    - runs jonesinterp smooth
cwl:
  subjects: align.cwl average.cwl compare.cwl fill.cwl info.cwl observations.cwl plot.cwl regrid.cwl
    smooth.cwl
  groups:
  - of: '*'
    facts:
    - input threads accepts int
  - of: align.cwl
    facts:
    - runs jonesinterp align
  - of: align.cwl average.cwl compare.cwl fill.cwl info.cwl plot.cwl regrid.cwl smooth.cwl
    facts:
    - input clusters accepts Directory
    - input clusters accepts File
    - input direction accepts string[]
    - input field accepts string[]
    - input json accepts boolean
    - input memory accepts string
    - input per_scan accepts boolean
    - input quiet accepts boolean
    - input solset accepts string[]
    - input soltab accepts string[]
    - input spw accepts string[]
    - is a CommandLineTool
    - output report is stdout
  - of: align.cwl average.cwl fill.cwl plot.cwl regrid.cwl smooth.cwl
    facts:
    - input output accepts string
    - input overwrite accepts boolean
    - output result is Directory or File
    - requires output
  - of: align.cwl average.cwl fill.cwl regrid.cwl smooth.cwl
    facts:
    - input dry_run accepts boolean
    - input frame accepts string
  - of: align.cwl fill.cwl smooth.cwl
    facts:
    - input inputs accepts Directory
    - input inputs accepts File
    - input inputs accepts File[]
    - requires inputs
  - of: average.cwl
    facts:
    - input max_iterations accepts int
    - input method accepts 'tangent'
    - input over_directions accepts boolean
    - input rho accepts double
    - input tolerance accepts double
    - runs jonesinterp average
  - of: average.cwl fill.cwl smooth.cwl
    facts:
    - input freq accepts string
    - input time accepts string
  - of: average.cwl info.cwl plot.cwl regrid.cwl
    facts:
    - input input accepts Directory
    - input input accepts File
    - requires input
  - of: average.cwl smooth.cwl
    facts:
    - input method accepts 'mean'
  - of: compare.cwl
    facts:
    - input first accepts Directory
    - input first accepts File
    - input second accepts Directory
    - input second accepts File
    - requires first
    - requires second
    - runs jonesinterp compare
  - of: fill.cwl
    facts:
    - runs jonesinterp fill
  - of: fill.cwl regrid.cwl smooth.cwl
    facts:
    - input extrapolate accepts boolean
    - input max_freq_gap accepts string
    - input max_time_gap accepts string
  - of: info.cwl
    facts:
    - runs jonesinterp info
  - of: observations.cwl
    facts:
    - input observations accepts Directory[]
    - input observations accepts File[]
    - input threads defaults to 1
    - is a Workflow
    - output smoothed is Directory[] or File[]
    - requires observations
  - of: plot.cwl
    facts:
    - input against accepts Directory
    - input against accepts File
    - input quantity accepts 'amplitude'
    - input quantity accepts 'phase'
    - input station accepts string[]
    - input style accepts 'auto'
    - input style accepts 'freq'
    - input style accepts 'plane'
    - input style accepts 'time'
    - runs jonesinterp plot
  - of: regrid.cwl
    facts:
    - input freq_step accepts string
    - input like accepts Directory
    - input like accepts File
    - input method accepts 'cubic'
    - input method accepts 'linear'
    - input time_step accepts string
    - runs jonesinterp regrid
  - of: smooth.cwl
    facts:
    - input fill accepts boolean
    - input flag_outliers accepts boolean
    - input method accepts 'adaptive'
    - runs jonesinterp smooth
