# Recorded from release 1.1.0 by record.py. Do not edit, and never record later code.
command:
  subjects: align average compare convert fill info jonesinterp plot regrid smooth
  groups:
  - of: '*'
    facts:
    - --help is a switch, off by default
    - --help is also -h
  - of: align
    facts:
    - --frame defaults to continuous
  - of: align average compare convert fill info plot regrid smooth
    facts:
    - --clusters takes a value
    - --direction repeats
    - --direction takes a value
    - --field repeats
    - --field takes a value
    - --join-fields is a switch, off by default
    - --json is a switch, off by default
    - --like takes a value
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
    - --term repeats
    - --term takes a value
    - --threads takes a value
    - requires argument 1
    - takes argument 1
  - of: align average convert fill plot regrid smooth
    facts:
    - --output is also -o
    - --output takes a value
    - --overwrite is a switch, off by default
  - of: align average convert fill regrid smooth
    facts:
    - --dry-run is a switch, off by default
    - --report takes a value
    - requires --output
  - of: align average fill plot regrid smooth
    facts:
    - --frame takes a value
  - of: align convert fill smooth
    facts:
    - argument 1 repeats
  - of: average
    facts:
    - --max-iterations defaults to 60
    - --max-iterations takes a value
    - --method accepts robust
    - --method accepts tangent
    - --method defaults to mean
    - --over-directions is a switch, off by default
    - --rho defaults to 0.3
    - --rho takes a value
    - --tolerance defaults to 1e-06
    - --tolerance takes a value
  - of: average fill plot regrid smooth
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
  - of: convert
    facts:
    - --combine is a switch, off by default
    - --to accepts casa
    - --to accepts h5parm
    - --to accepts hyperdrive
    - --to accepts mwaocal
    - --to accepts quartical
    - --to takes a value
  - of: fill plot smooth
    facts:
    - --station repeats
    - --station takes a value
  - of: fill regrid smooth
    facts:
    - --errors is a switch, off by default
    - --extrapolate is a switch, off by default
    - --max-error defaults to 0.5
    - --max-error takes a value
    - --max-freq-gap defaults to 10chans
    - --max-freq-gap takes a value
    - --max-time-gap takes a value
  - of: fill smooth
    facts:
    - --freq-range takes a value
    - --max-time-gap defaults to 10slots
    - --no-outliers is a switch, off by default
    - --no-steps is a switch, off by default
    - --time-range takes a value
  - of: jonesinterp
    facts:
    - --version is a switch, off by default
  - of: plot
    facts:
    - --against takes a value
    - --polarisation repeats
    - --polarisation takes a value
    - --quantity accepts amplitude
    - --quantity accepts phase
    - --quantity defaults to phase
    - --quantity takes a value
    - --style accepts auto
    - --style accepts freq
    - --style accepts plane
    - --style accepts time
    - --style defaults to auto
    - --style takes a value
  - of: regrid
    facts:
    - --directions takes a value
    - --freq-step takes a value
    - --method accepts cubic
    - --method accepts linear
    - --method accepts nearest
    - --method defaults to cubic
    - --smooth is a switch, off by default
    - --time-step takes a value
  - of: smooth
    facts:
    - --fill is a switch, off by default
    - --flag-outliers is a switch, off by default
    - --method accepts adaptive
    - --method defaults to adaptive
reports:
  subjects: align/band align/casa align/dry-h5parm align/h5parm align/hyperdrive align/mwaocal
    align/page align/quartical align/sagecal align/singular align/tec average/casa average/directions-h5parm
    average/dry-h5parm average/h5parm average/hyperdrive average/mwaocal average/quartical average/robust-h5parm
    average/sagecal average/tangent-h5parm average/tec compare/casa compare/h5parm compare/hyperdrive
    compare/mwaocal compare/quartical compare/sagecal compare/tec convert/combine convert/dry-h5parm
    convert/from-casa convert/from-h5parm convert/from-hyperdrive convert/from-mwaocal convert/from-quartical
    convert/from-sagecal convert/tec convert/to-casa convert/to-hyperdrive convert/to-mwaocal
    convert/to-quartical fill/band fill/casa fill/dry-h5parm fill/errors-h5parm fill/h5parm fill/hyperdrive
    fill/mwaocal fill/no-gaps-casa fill/no-gaps-h5parm fill/no-gaps-hyperdrive fill/no-gaps-mwaocal
    fill/no-gaps-quartical fill/no-gaps-sagecal fill/quartical fill/sagecal fill/tec info/casa
    info/delays info/h5parm info/hyperdrive info/mwaocal info/quartical info/referenced info/rotation
    info/sagecal info/singular info/tec info/tec-and-phase info/undersampled plot/casa plot/h5parm
    plot/hyperdrive plot/mwaocal plot/quartical plot/sagecal plot/tec regrid/casa regrid/directions
    regrid/dry-h5parm regrid/errors-h5parm regrid/h5parm regrid/hyperdrive regrid/like regrid/mwaocal
    regrid/nearest-h5parm regrid/quartical regrid/sagecal regrid/smooth-h5parm regrid/tec smooth/band
    smooth/borrowing smooth/casa smooth/delays smooth/dry-h5parm smooth/errors-casa smooth/errors-h5parm
    smooth/errors-quartical smooth/errors-tec smooth/events smooth/fill-h5parm smooth/h5parm smooth/hyperdrive
    smooth/limited-h5parm smooth/mean-casa smooth/mean-dry-h5parm smooth/mean-h5parm smooth/mean-hyperdrive
    smooth/mean-mwaocal smooth/mean-quartical smooth/mean-sagecal smooth/mean-tec smooth/mwaocal
    smooth/quartical smooth/rotation smooth/sagecal smooth/tec smooth/tec-and-phase smooth/trusting-h5parm
    smooth/widths-h5parm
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
    - warnings is array
  - of: align/*
    facts:
    - says verb align
  - of: align/* average/* convert/* fill/* info/* plot/* regrid/* smooth/*
    facts:
    - solutions[].channels is number
    - solutions[].kind is string
    - solutions[].slots is number
  - of: align/* average/* convert/* fill/* plot/* regrid/* smooth/*
    facts:
    - outputs[] is string
  - of: align/* average/* convert/* fill/* regrid/* smooth/*
    facts:
    - dry_run is boolean
  - of: align/band align/casa align/h5parm align/hyperdrive align/mwaocal align/page align/quartical
      align/sagecal align/singular align/tec average/casa average/directions-h5parm average/h5parm
      average/hyperdrive average/mwaocal average/quartical average/robust-h5parm average/sagecal
      average/tangent-h5parm average/tec convert/combine convert/from-casa convert/from-h5parm
      convert/from-hyperdrive convert/from-mwaocal convert/from-quartical convert/from-sagecal
      convert/tec convert/to-casa convert/to-hyperdrive convert/to-mwaocal convert/to-quartical
      fill/band fill/casa fill/errors-h5parm fill/h5parm fill/hyperdrive fill/mwaocal fill/no-gaps-casa
      fill/no-gaps-h5parm fill/no-gaps-hyperdrive fill/no-gaps-mwaocal fill/no-gaps-quartical
      fill/no-gaps-sagecal fill/quartical fill/sagecal fill/tec regrid/casa regrid/directions
      regrid/errors-h5parm regrid/h5parm regrid/hyperdrive regrid/like regrid/mwaocal regrid/nearest-h5parm
      regrid/quartical regrid/sagecal regrid/smooth-h5parm regrid/tec smooth/band smooth/borrowing
      smooth/casa smooth/delays smooth/errors-casa smooth/errors-h5parm smooth/errors-quartical
      smooth/errors-tec smooth/events smooth/fill-h5parm smooth/h5parm smooth/hyperdrive smooth/limited-h5parm
      smooth/mean-casa smooth/mean-h5parm smooth/mean-hyperdrive smooth/mean-mwaocal smooth/mean-quartical
      smooth/mean-sagecal smooth/mean-tec smooth/mwaocal smooth/quartical smooth/rotation smooth/sagecal
      smooth/tec smooth/tec-and-phase smooth/trusting-h5parm smooth/widths-h5parm
    facts:
    - solutions[].flagged_after is number
    - solutions[].flagged_before is number
    - solutions[].frame is string
  - of: align/band align/dry-h5parm align/h5parm align/page align/singular align/tec average/directions-h5parm
      average/dry-h5parm average/h5parm average/robust-h5parm average/tangent-h5parm average/tec
      compare/h5parm compare/tec convert/combine convert/dry-h5parm convert/from-h5parm convert/tec
      convert/to-casa convert/to-hyperdrive convert/to-mwaocal convert/to-quartical fill/band
      fill/dry-h5parm fill/errors-h5parm fill/h5parm fill/no-gaps-h5parm fill/tec info/h5parm
      info/referenced info/rotation info/singular info/tec info/tec-and-phase info/undersampled
      plot/h5parm plot/tec regrid/directions regrid/dry-h5parm regrid/errors-h5parm regrid/h5parm
      regrid/like regrid/nearest-h5parm regrid/smooth-h5parm regrid/tec smooth/band smooth/borrowing
      smooth/dry-h5parm smooth/errors-h5parm smooth/errors-tec smooth/events smooth/fill-h5parm
      smooth/h5parm smooth/limited-h5parm smooth/mean-dry-h5parm smooth/mean-h5parm smooth/mean-tec
      smooth/rotation smooth/tec smooth/tec-and-phase smooth/trusting-h5parm smooth/widths-h5parm
    facts:
    - says format H5parm
  - of: align/casa average/casa compare/casa convert/from-casa fill/casa fill/no-gaps-casa info/casa
      info/delays plot/casa regrid/casa smooth/casa smooth/delays smooth/errors-casa smooth/mean-casa
    facts:
    - says format CASA table
  - of: align/hyperdrive average/hyperdrive compare/hyperdrive convert/from-hyperdrive fill/hyperdrive
      fill/no-gaps-hyperdrive info/hyperdrive plot/hyperdrive regrid/hyperdrive smooth/hyperdrive
      smooth/mean-hyperdrive
    facts:
    - says format hyperdrive
  - of: align/mwaocal average/mwaocal compare/mwaocal convert/from-mwaocal fill/mwaocal fill/no-gaps-mwaocal
      info/mwaocal plot/mwaocal regrid/mwaocal smooth/mean-mwaocal smooth/mwaocal
    facts:
    - says format MWAOCAL
  - of: align/quartical average/quartical compare/quartical convert/from-quartical fill/no-gaps-quartical
      fill/quartical info/quartical plot/quartical regrid/quartical smooth/errors-quartical smooth/mean-quartical
      smooth/quartical
    facts:
    - says format QuartiCal
  - of: align/sagecal average/sagecal compare/sagecal convert/from-sagecal fill/no-gaps-sagecal
      fill/sagecal info/sagecal plot/sagecal regrid/sagecal smooth/mean-sagecal smooth/sagecal
    facts:
    - says format SAGECal
  - of: align/singular
    facts:
    - warnings[] is string
  - of: average/*
    facts:
    - says verb average
  - of: average/casa average/directions-h5parm average/h5parm average/hyperdrive average/mwaocal
      average/quartical average/robust-h5parm average/sagecal average/tangent-h5parm average/tec
      smooth/mean-casa smooth/mean-h5parm smooth/mean-hyperdrive smooth/mean-mwaocal smooth/mean-quartical
      smooth/mean-sagecal smooth/mean-tec
    facts:
    - solutions[].iterations is number
    - solutions[].unconverged is number
  - of: average/robust-h5parm fill/band fill/casa fill/errors-h5parm fill/h5parm fill/hyperdrive
      fill/mwaocal fill/no-gaps-casa fill/no-gaps-h5parm fill/no-gaps-hyperdrive fill/no-gaps-mwaocal
      fill/no-gaps-quartical fill/no-gaps-sagecal fill/quartical fill/sagecal fill/tec smooth/band
      smooth/borrowing smooth/casa smooth/delays smooth/errors-casa smooth/errors-h5parm smooth/errors-quartical
      smooth/errors-tec smooth/events smooth/fill-h5parm smooth/h5parm smooth/hyperdrive smooth/limited-h5parm
      smooth/mean-casa smooth/mean-h5parm smooth/mean-hyperdrive smooth/mean-mwaocal smooth/mean-quartical
      smooth/mean-sagecal smooth/mean-tec smooth/mwaocal smooth/quartical smooth/rotation smooth/sagecal
      smooth/tec smooth/tec-and-phase smooth/trusting-h5parm smooth/widths-h5parm
    facts:
    - solutions[].outliers is number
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
  - of: convert/*
    facts:
    - says verb convert
  - of: convert/combine plot/casa plot/h5parm plot/sagecal
    facts:
    - notices[] is string
  - of: fill/*
    facts:
    - says verb fill
  - of: fill/band fill/casa fill/errors-h5parm fill/h5parm fill/hyperdrive fill/mwaocal fill/no-gaps-casa
      fill/no-gaps-h5parm fill/no-gaps-hyperdrive fill/no-gaps-mwaocal fill/no-gaps-quartical
      fill/no-gaps-sagecal fill/quartical fill/sagecal fill/tec info/* smooth/band smooth/borrowing
      smooth/casa smooth/delays smooth/errors-casa smooth/errors-h5parm smooth/errors-quartical
      smooth/errors-tec smooth/events smooth/fill-h5parm smooth/h5parm smooth/hyperdrive smooth/limited-h5parm
      smooth/mean-casa smooth/mean-h5parm smooth/mean-hyperdrive smooth/mean-mwaocal smooth/mean-quartical
      smooth/mean-sagecal smooth/mean-tec smooth/mwaocal smooth/quartical smooth/rotation smooth/sagecal
      smooth/tec smooth/tec-and-phase smooth/trusting-h5parm smooth/widths-h5parm
    facts:
    - solutions[].noise is null or number
  - of: fill/band fill/casa fill/errors-h5parm fill/h5parm fill/hyperdrive fill/mwaocal fill/no-gaps-casa
      fill/no-gaps-h5parm fill/no-gaps-hyperdrive fill/no-gaps-mwaocal fill/no-gaps-quartical
      fill/no-gaps-sagecal fill/quartical fill/sagecal fill/tec regrid/casa regrid/directions
      regrid/errors-h5parm regrid/h5parm regrid/hyperdrive regrid/like regrid/mwaocal regrid/nearest-h5parm
      regrid/quartical regrid/sagecal regrid/smooth-h5parm regrid/tec smooth/band smooth/borrowing
      smooth/casa smooth/delays smooth/errors-casa smooth/errors-h5parm smooth/errors-quartical
      smooth/errors-tec smooth/events smooth/fill-h5parm smooth/h5parm smooth/hyperdrive smooth/limited-h5parm
      smooth/mean-casa smooth/mean-h5parm smooth/mean-hyperdrive smooth/mean-mwaocal smooth/mean-quartical
      smooth/mean-sagecal smooth/mean-tec smooth/mwaocal smooth/quartical smooth/rotation smooth/sagecal
      smooth/tec smooth/tec-and-phase smooth/trusting-h5parm smooth/widths-h5parm
    facts:
    - solutions[].unpredictable is number
  - of: fill/band fill/casa fill/errors-h5parm fill/h5parm fill/hyperdrive fill/mwaocal fill/no-gaps-casa
      fill/no-gaps-h5parm fill/no-gaps-hyperdrive fill/no-gaps-mwaocal fill/no-gaps-quartical
      fill/no-gaps-sagecal fill/quartical fill/sagecal fill/tec smooth/band smooth/borrowing smooth/casa
      smooth/delays smooth/errors-casa smooth/errors-h5parm smooth/errors-quartical smooth/errors-tec
      smooth/events smooth/fill-h5parm smooth/h5parm smooth/hyperdrive smooth/limited-h5parm smooth/mean-casa
      smooth/mean-h5parm smooth/mean-hyperdrive smooth/mean-mwaocal smooth/mean-quartical smooth/mean-sagecal
      smooth/mean-tec smooth/mwaocal smooth/quartical smooth/rotation smooth/sagecal smooth/tec
      smooth/tec-and-phase smooth/trusting-h5parm smooth/widths-h5parm
    facts:
    - solutions[].by_station is array
    - solutions[].by_station[] is object
    - solutions[].by_station[].change is null or number
    - solutions[].by_station[].error is null or number
    - solutions[].by_station[].left_alone is null or string
    - solutions[].by_station[].noise is null or number
    - solutions[].by_station[].outliers is number
    - solutions[].by_station[].station is string
    - solutions[].by_station[].steps is number
    - solutions[].change is null or number
    - solutions[].error is null or number
    - solutions[].events is array
    - solutions[].steps is number
    - solutions[].widths is array
    - solutions[].widths[] is object
    - solutions[].widths[].amplitude_freq_hz is number
    - solutions[].widths[].amplitude_time_s is number
    - solutions[].widths[].phase_freq_hz is number
    - solutions[].widths[].phase_time_s is number
    - solutions[].widths[].station is string
  - of: info/*
    facts:
    - says verb info
    - solutions[].dead_stations is array
    - solutions[].flagged is number
    - solutions[].frames is string
    - solutions[].scramble is number
    - solutions[].singular_stations is array
    - solutions[].stations is number
    - solutions[].time_range_s is array
    - solutions[].time_range_s[] is number
    - solutions[].time_step_s is number
    - solutions[].undersampled_stations is array
  - of: info/casa info/delays info/h5parm info/hyperdrive info/mwaocal info/quartical info/rotation
      info/sagecal info/singular info/tec info/tec-and-phase info/undersampled
    facts:
    - solutions[].reference is null
  - of: info/casa info/delays info/h5parm info/hyperdrive info/quartical info/referenced info/rotation
      info/sagecal info/singular info/tec info/tec-and-phase info/undersampled
    facts:
    - solutions[].freq_range_hz is array
    - solutions[].freq_range_hz[] is number
  - of: info/casa info/h5parm info/hyperdrive info/quartical info/referenced info/singular info/undersampled
    facts:
    - solutions[].freq_step_hz is number
  - of: info/delays info/mwaocal info/rotation info/sagecal info/tec info/tec-and-phase
    facts:
    - solutions[].freq_step_hz is null
  - of: info/delays info/rotation info/tec info/tec-and-phase
    facts:
    - solutions[].parameters is array
    - solutions[].parameters[] is string
  - of: info/mwaocal
    facts:
    - solutions[].freq_range_hz is null
  - of: info/referenced
    facts:
    - solutions[].dead_stations[] is string
    - solutions[].reference is string
  - of: info/singular
    facts:
    - solutions[].singular_stations[] is string
  - of: info/undersampled
    facts:
    - solutions[].undersampled_stations[] is string
  - of: plot/*
    facts:
    - says verb plot
  - of: regrid/*
    facts:
    - says verb regrid
  - of: smooth/*
    facts:
    - says verb smooth
  - of: smooth/borrowing
    facts:
    - solutions[].borrowed is boolean
  - of: smooth/events
    facts:
    - solutions[].events[] is object
    - solutions[].events[].freq_hz is null or number
    - solutions[].events[].kind is string
    - solutions[].events[].station is string
    - solutions[].events[].time_s is null or number
python:
  subjects: Kind Mean jonesinterp jonesinterp.Solutions.from_jones jonesinterp.align jonesinterp.average
    jonesinterp.fill jonesinterp.geometry jonesinterp.geometry.align jonesinterp.geometry.distance
    jonesinterp.geometry.geodesic jonesinterp.geometry.procrustes jonesinterp.geometry.procrustes_mean
    jonesinterp.geometry.tangent_mean jonesinterp.plot jonesinterp.read jonesinterp.regrid jonesinterp.smooth
    jonesinterp.write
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
    - exports plot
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
  - of: jonesinterp.align jonesinterp.average jonesinterp.fill jonesinterp.plot jonesinterp.regrid
      jonesinterp.smooth
    facts:
    - argument 1 is solutions
    - takes the keyword frame
  - of: jonesinterp.align jonesinterp.average jonesinterp.fill jonesinterp.plot jonesinterp.regrid
      jonesinterp.smooth jonesinterp.write
    facts:
    - requires solutions
    - takes the keyword solutions
  - of: jonesinterp.average
    facts:
    - takes the keyword over_directions
  - of: jonesinterp.average jonesinterp.fill jonesinterp.smooth
    facts:
    - takes the keyword freq
    - takes the keyword time
  - of: jonesinterp.average jonesinterp.geometry.procrustes_mean jonesinterp.geometry.tangent_mean
    facts:
    - takes the keyword max_iterations
    - takes the keyword tolerance
  - of: jonesinterp.average jonesinterp.geometry.tangent_mean
    facts:
    - takes the keyword rho
  - of: jonesinterp.average jonesinterp.regrid jonesinterp.smooth
    facts:
    - takes the keyword method
  - of: jonesinterp.fill jonesinterp.plot jonesinterp.smooth
    facts:
    - takes the keyword station
  - of: jonesinterp.fill jonesinterp.regrid jonesinterp.smooth
    facts:
    - takes the keyword extrapolate
    - takes the keyword max_error
    - takes the keyword max_freq_gap
    - takes the keyword max_time_gap
  - of: jonesinterp.fill jonesinterp.regrid jonesinterp.smooth jonesinterp.write
    facts:
    - takes the keyword errors
  - of: jonesinterp.fill jonesinterp.smooth
    facts:
    - takes the keyword freq_range
    - takes the keyword no_outliers
    - takes the keyword no_steps
    - takes the keyword time_range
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
  - of: jonesinterp.plot
    facts:
    - takes the keyword against
    - takes the keyword polarisation
    - takes the keyword quantity
    - takes the keyword style
  - of: jonesinterp.read jonesinterp.regrid jonesinterp.write
    facts:
    - takes the keyword directions
    - takes the keyword like
  - of: jonesinterp.read jonesinterp.write
    facts:
    - argument 1 is path
    - requires path
    - takes the keyword clusters
    - takes the keyword fields
    - takes the keyword join_fields
    - takes the keyword path
    - takes the keyword per_scan
    - takes the keyword solsets
    - takes the keyword soltabs
    - takes the keyword spws
    - takes the keyword terms
  - of: jonesinterp.regrid
    facts:
    - takes the keyword freq_step
    - takes the keyword smooth
    - takes the keyword time_step
  - of: jonesinterp.smooth
    facts:
    - takes the keyword fill
    - takes the keyword flag_outliers
  - of: jonesinterp.write
    facts:
    - argument 2 is solutions
    - takes the keyword overwrite
    - takes the keyword to
notes:
  subjects: align align-smoothed average average-directions average-robust events fill regrid
    regrid-directions singular smooth smooth-mean smooth-tec
  groups:
  - of: '*'
    facts:
    - channels is number
    - flagged_after is number
    - flagged_before is number
    - frame is string
    - kind is string
    - name is string
    - slots is number
    - warnings is array
  - of: average average-directions average-robust smooth-mean
    facts:
    - iterations is number
    - unconverged is number
  - of: average-robust events fill smooth smooth-mean smooth-tec
    facts:
    - outliers is number
  - of: events
    facts:
    - events[] is object
    - events[].freq_hz is null or number
    - events[].kind is string
    - events[].station is string
    - events[].time_s is null or number
  - of: events fill regrid regrid-directions smooth smooth-mean smooth-tec
    facts:
    - unpredictable is number
  - of: events fill smooth smooth-mean smooth-tec
    facts:
    - by_station is array
    - by_station[] is object
    - by_station[].change is null or number
    - by_station[].error is null or number
    - by_station[].left_alone is null or string
    - by_station[].noise is null or number
    - by_station[].outliers is number
    - by_station[].station is string
    - by_station[].steps is number
    - change is null or number
    - error is null or number
    - events is array
    - noise is null or number
    - steps is number
    - widths is array
    - widths[] is object
    - widths[].amplitude_freq_hz is number
    - widths[].amplitude_time_s is number
    - widths[].phase_freq_hz is number
    - widths[].phase_time_s is number
    - widths[].station is string
  - of: singular
    facts:
    - warnings[] is string
cabs:
  subjects: jonesinterp-align jonesinterp-average jonesinterp-compare jonesinterp-convert jonesinterp-fill
    jonesinterp-info jonesinterp-plot jonesinterp-regrid jonesinterp-smooth
  groups:
  - of: '*'
    facts:
    - direction has repeat=repeat
    - field has repeat=repeat
    - input clusters is URI
    - input direction is List[str]
    - input field is List[str]
    - input join-fields is bool
    - input json is bool
    - input like is URI
    - input memory is str
    - input per-scan is bool
    - input quiet is bool
    - input solset is List[str]
    - input soltab is List[str]
    - input spw is List[str]
    - input term is List[str]
    - input threads is int
    - solset has repeat=repeat
    - soltab has repeat=repeat
    - spw has repeat=repeat
    - term has repeat=repeat
  - of: jonesinterp-align
    facts:
    - runs jonesinterp align
  - of: jonesinterp-align jonesinterp-average jonesinterp-convert jonesinterp-fill jonesinterp-plot
      jonesinterp-regrid jonesinterp-smooth
    facts:
    - input overwrite is bool
    - output output is URI
    - requires output
  - of: jonesinterp-align jonesinterp-average jonesinterp-convert jonesinterp-fill jonesinterp-regrid
      jonesinterp-smooth
    facts:
    - input dry-run is bool
    - output report is URI
  - of: jonesinterp-align jonesinterp-average jonesinterp-fill jonesinterp-plot jonesinterp-regrid
      jonesinterp-smooth
    facts:
    - input frame is str
  - of: jonesinterp-align jonesinterp-convert jonesinterp-fill jonesinterp-smooth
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
    - method accepts robust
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
  - of: jonesinterp-convert
    facts:
    - input combine is bool
    - input to is str
    - runs jonesinterp convert
    - to accepts casa
    - to accepts h5parm
    - to accepts hyperdrive
    - to accepts mwaocal
    - to accepts quartical
  - of: jonesinterp-fill
    facts:
    - runs jonesinterp fill
  - of: jonesinterp-fill jonesinterp-plot jonesinterp-smooth
    facts:
    - input station is List[str]
    - station has repeat=repeat
  - of: jonesinterp-fill jonesinterp-regrid jonesinterp-smooth
    facts:
    - input errors is bool
    - input extrapolate is bool
    - input max-error is float
    - input max-freq-gap is str
    - input max-time-gap is str
  - of: jonesinterp-fill jonesinterp-smooth
    facts:
    - input freq-range is str
    - input no-outliers is bool
    - input no-steps is bool
    - input time-range is str
  - of: jonesinterp-info
    facts:
    - runs jonesinterp info
  - of: jonesinterp-plot
    facts:
    - input against is URI
    - input polarisation is List[str]
    - input quantity is str
    - input style is str
    - polarisation has repeat=repeat
    - quantity accepts amplitude
    - quantity accepts phase
    - runs jonesinterp plot
    - style accepts auto
    - style accepts freq
    - style accepts plane
    - style accepts time
  - of: jonesinterp-regrid
    facts:
    - input directions is URI
    - input freq-step is str
    - input smooth is bool
    - input time-step is str
    - method accepts cubic
    - method accepts linear
    - method accepts nearest
    - runs jonesinterp regrid
  - of: jonesinterp-smooth
    facts:
    - input fill is bool
    - input flag-outliers is bool
    - method accepts adaptive
    - runs jonesinterp smooth
cwl:
  subjects: align.cwl average.cwl compare.cwl convert.cwl fill.cwl info.cwl observations.cwl plot.cwl
    regrid.cwl smooth.cwl
  groups:
  - of: '*'
    facts:
    - input threads accepts int
  - of: align.cwl
    facts:
    - runs jonesinterp align
  - of: align.cwl average.cwl compare.cwl convert.cwl fill.cwl info.cwl plot.cwl regrid.cwl smooth.cwl
    facts:
    - input clusters accepts Directory
    - input clusters accepts File
    - input direction accepts string[]
    - input field accepts string[]
    - input join_fields accepts boolean
    - input json accepts boolean
    - input like accepts Directory
    - input like accepts File
    - input memory accepts string
    - input per_scan accepts boolean
    - input quiet accepts boolean
    - input solset accepts string[]
    - input soltab accepts string[]
    - input spw accepts string[]
    - input term accepts string[]
    - is a CommandLineTool
    - output report is stdout
  - of: align.cwl average.cwl convert.cwl fill.cwl plot.cwl regrid.cwl smooth.cwl
    facts:
    - input output accepts string
    - input overwrite accepts boolean
    - output result is Directory or File
    - requires output
  - of: align.cwl average.cwl convert.cwl fill.cwl regrid.cwl smooth.cwl
    facts:
    - input dry_run accepts boolean
    - input html_report accepts string
    - output page is File
  - of: align.cwl average.cwl fill.cwl plot.cwl regrid.cwl smooth.cwl
    facts:
    - input frame accepts string
  - of: align.cwl convert.cwl fill.cwl smooth.cwl
    facts:
    - input inputs accepts Directory
    - input inputs accepts File
    - input inputs accepts File[]
    - requires inputs
  - of: average.cwl
    facts:
    - input max_iterations accepts int
    - input method accepts 'robust'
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
  - of: convert.cwl
    facts:
    - input combine accepts boolean
    - input to accepts 'casa'
    - input to accepts 'h5parm'
    - input to accepts 'hyperdrive'
    - input to accepts 'mwaocal'
    - input to accepts 'quartical'
    - runs jonesinterp convert
  - of: fill.cwl
    facts:
    - runs jonesinterp fill
  - of: fill.cwl plot.cwl smooth.cwl
    facts:
    - input station accepts string[]
  - of: fill.cwl regrid.cwl smooth.cwl
    facts:
    - input errors accepts boolean
    - input extrapolate accepts boolean
    - input max_error accepts double
    - input max_freq_gap accepts string
    - input max_time_gap accepts string
  - of: fill.cwl smooth.cwl
    facts:
    - input freq_range accepts string
    - input no_outliers accepts boolean
    - input no_steps accepts boolean
    - input time_range accepts string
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
    - input polarisation accepts string[]
    - input quantity accepts 'amplitude'
    - input quantity accepts 'phase'
    - input style accepts 'auto'
    - input style accepts 'freq'
    - input style accepts 'plane'
    - input style accepts 'time'
    - output pages is File[]
    - runs jonesinterp plot
  - of: regrid.cwl
    facts:
    - input directions accepts Directory
    - input directions accepts File
    - input freq_step accepts string
    - input method accepts 'cubic'
    - input method accepts 'linear'
    - input method accepts 'nearest'
    - input smooth accepts boolean
    - input time_step accepts string
    - runs jonesinterp regrid
  - of: smooth.cwl
    facts:
    - input fill accepts boolean
    - input flag_outliers accepts boolean
    - input method accepts 'adaptive'
    - runs jonesinterp smooth
attributes:
  subjects: align align-smoothed average average-directions average-robust events fill read-casa
    read-h5parm read-hyperdrive read-mwaocal read-quartical read-sagecal regrid regrid-directions
    singular smooth smooth-mean smooth-tec
  groups:
  - of: '*'
    facts:
    - has flags
    - has freqs
    - has history
    - has jones
    - has kind
    - has name
    - has notes
    - has parameters
    - has stations
    - has times
    - has variance
    - kind is a Kind
    - name is a str
    - notes is a dict
    - parameters is a dict
    - stations is a tuple of str
  - of: align align-smoothed average average-directions average-robust events fill regrid regrid-directions
      singular smooth smooth-mean smooth-tec
    facts:
    - history is a tuple of str
  - of: align align-smoothed average average-directions average-robust fill read-casa read-h5parm
      read-hyperdrive read-mwaocal read-quartical regrid regrid-directions singular smooth smooth-mean
    facts:
    - freqs is an array (3,) of float64
  - of: align align-smoothed average-directions fill read-casa read-h5parm read-hyperdrive read-mwaocal
      read-quartical read-sagecal regrid-directions singular smooth smooth-mean smooth-tec
    facts:
    - times is an array (8,) of float64
  - of: align align-smoothed average-directions fill read-casa read-h5parm read-hyperdrive read-mwaocal
      read-quartical regrid-directions singular smooth smooth-mean
    facts:
    - flags is an array (8, 3, 5) of bool
    - jones is an array (8, 3, 5, 2, 2) of complex128
  - of: align-smoothed fill regrid-directions smooth
    facts:
    - variance is an array (8, 3, 5, 2, 2) of float64
  - of: average
    facts:
    - flags is an array (4, 3, 5) of bool
    - jones is an array (4, 3, 5, 2, 2) of complex128
    - times is an array (4,) of float64
  - of: average-robust
    facts:
    - flags is an array (2, 3, 5) of bool
    - jones is an array (2, 3, 5, 2, 2) of complex128
    - times is an array (2,) of float64
  - of: events
    facts:
    - flags is an array (48, 8, 5) of bool
    - freqs is an array (8,) of float64
    - jones is an array (48, 8, 5, 2, 2) of complex128
    - times is an array (48,) of float64
    - variance is an array (48, 8, 5, 2, 2) of float64
  - of: read-sagecal smooth-tec
    facts:
    - flags is an array (8, 1, 5) of bool
    - freqs is an array (1,) of float64
    - jones is an array (8, 1, 5, 2, 2) of complex128
  - of: regrid
    facts:
    - flags is an array (7, 3, 5) of bool
    - jones is an array (7, 3, 5, 2, 2) of complex128
    - times is an array (7,) of float64
    - variance is an array (7, 3, 5, 2, 2) of float64
  - of: smooth-tec
    facts:
    - parameters[tec] is an array (8, 1, 5, 1) of float64
    - variance is an array (8, 1, 5, 2, 2) of float64
