# Written by `make workflows` from the command's options. Do not edit.
cabs:
  jonesinterp-smooth:
    info: Reduce the noise of solutions.
    command: jonesinterp smooth
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      time: {dtype: str, info: 'Smooth in time with this full width at half maximum, such as 5min or 7slots
          (a slot is one solution interval). ''auto'' lets the data decide, and 0 is no smoothing.', required: false}
      freq: {dtype: str, info: 'The same in frequency, such as 2MHz or 5chans. If you give neither option,
          both are ''auto''. If you give only one, the other axis is not smoothed.', required: false}
      no-outliers: {dtype: bool, info: 'Trust every unflagged solution: do not look for outliers.', required: false}
      no-steps: {dtype: bool, info: 'Do not look for sudden steps in time or frequency, which are otherwise
          kept sharp.', required: false}
      max-error: {dtype: float, info: 'Flag a predicted solution if its expected rms error, relative to
          the gain, is above this. ''inf'' keeps them all.', required: false}
      method:
        dtype: str
        info: '''adaptive'' fits a statistical model of the gains and their noise. ''mean'' is a running
          mean of aligned matrices (Algorithm I of Yatawatta 2012).'
        required: false
        choices: [adaptive, mean]
      flag-outliers: {dtype: bool, info: 'Flag the solutions in which the solver failed, instead of replacing
          them.', required: false}
      fill: {dtype: bool, info: 'Also predict the flagged solutions in short gaps, and unflag them.',
        required: false}
      max-time-gap: {dtype: str, info: The longest gap in time that may be filled., required: false}
      max-freq-gap: {dtype: str, info: The longest gap in frequency that may be filled., required: false}
      extrapolate: {dtype: bool, info: 'Also predict past the first and last good solution, as far as
          those two limits.', required: false}
      errors: {dtype: bool, info: 'Write each solution''s expected error into the file, in place of its
          weight or its old error.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times. Each end is a time since the first solution
          (5min..20min), an index (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00),
          in UTC. Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies, such as 120..130MHz or 0..15chans.',
        required: false}
      frame: {dtype: str, info: 'The output''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. ''auto'' keeps the input''s frame as far as it is
          steady, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-fill:
    info: Fill short gaps, and change no unflagged solution.
    command: jonesinterp fill
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      max-time-gap: {dtype: str, info: The longest gap in time that may be filled., required: false}
      max-freq-gap: {dtype: str, info: The longest gap in frequency that may be filled., required: false}
      extrapolate: {dtype: bool, info: 'Also predict past the first and last good solution, as far as
          those two limits.', required: false}
      time: {dtype: str, info: 'Smooth in time with this full width at half maximum, such as 5min or 7slots
          (a slot is one solution interval). ''auto'' lets the data decide, and 0 is no smoothing.', required: false}
      freq: {dtype: str, info: 'The same in frequency, such as 2MHz or 5chans. If you give neither option,
          both are ''auto''. If you give only one, the other axis is not smoothed.', required: false}
      no-outliers: {dtype: bool, info: 'Trust every unflagged solution: do not look for outliers.', required: false}
      no-steps: {dtype: bool, info: 'Do not look for sudden steps in time or frequency, which are otherwise
          kept sharp.', required: false}
      max-error: {dtype: float, info: 'Flag a predicted solution if its expected rms error, relative to
          the gain, is above this. ''inf'' keeps them all.', required: false}
      errors: {dtype: bool, info: 'Write each solution''s expected error into the file, in place of its
          weight or its old error.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times. Each end is a time since the first solution
          (5min..20min), an index (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00),
          in UTC. Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies, such as 120..130MHz or 0..15chans.',
        required: false}
      frame: {dtype: str, info: 'The output''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. Here ''auto'' means ''input'', since any other frame
          changes the unflagged solutions too.', required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-average:
    info: Average solutions over time, frequency or direction.
    command: jonesinterp average
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      time: {dtype: str, info: 'Average over this much time, such as 5min, 6slots (solution intervals)
          or all.', required: false}
      freq: {dtype: str, info: 'Average over this much bandwidth, such as 2MHz, 4chans or all.', required: false}
      over-directions: {dtype: bool, info: 'Average all directions into one, or those named with --direction.',
        required: false}
      method:
        dtype: str
        info: '''mean'' is the weighted mean of aligned matrices (Algorithm I of Yatawatta 2012). ''robust''
          leaves outliers out of it. ''tangent'' is that paper''s Algorithm II, which is less accurate.'
        required: false
        choices: [mean, robust, tangent]
      rho: {dtype: float, info: The step size of --method tangent., required: false}
      tolerance: {dtype: float, info: A mean is found by iteration. Stop when it moves by less than this
          share of its norm., required: false}
      max-iterations: {dtype: int, info: 'Stop after this many iterations, with a warning.', required: false}
      frame: {dtype: str, info: 'The output''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. ''auto'' keeps the input''s frame as far as it is
          steady, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-regrid:
    info: Interpolate to other times, frequencies or directions.
    command: jonesinterp regrid
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      time-step: {dtype: str, info: 'The new solution interval, such as 4s, or 0.5slots for half of the
          present one.', required: false}
      freq-step: {dtype: str, info: 'The new channel spacing, such as 1MHz or 2chans.', required: false}
      like: {dtype: URI, info: 'Interpolate to the times and frequencies of an H5parm, a QuartiCal store,
          a CASA table, a Measurement Set or a hyperdrive file.', required: false}
      directions: {dtype: URI, info: 'Predict the gains towards the directions of this file, or towards
          the patches of this sky model.', required: false}
      method:
        dtype: str
        info: How to interpolate between solutions. Across gaps, 'cubic' uses a smooth fit. For a coarser
          grid, 'cubic' and 'linear' average the solutions.
        required: false
        choices: [cubic, linear, nearest]
      smooth: {dtype: bool, info: 'Reduce the noise too: use the smooth fit everywhere, and not only across
          gaps.', required: false}
      errors: {dtype: bool, info: 'Write each solution''s expected error into the file, in place of its
          weight or its old error.', required: false}
      max-error: {dtype: float, info: 'Flag a predicted solution if its expected rms error, relative to
          the gain, is above this. ''inf'' keeps them all.', required: false}
      max-time-gap: {dtype: str, info: 'The longest gap in time that may be filled. [default: 10slots,
          and with --like any gap between two scans]', required: false}
      max-freq-gap: {dtype: str, info: The longest gap in frequency that may be filled., required: false}
      extrapolate: {dtype: bool, info: 'Also predict past the first and last good solution, as far as
          those two limits.', required: false}
      frame: {dtype: str, info: 'The output''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. ''auto'' keeps the input''s frame as far as it is
          steady, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-align:
    info: Re-reference solutions, so that other tools can interpolate them.
    command: jonesinterp align
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      frame: {dtype: str, info: 'The output''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. No frame changes the corrected Stokes I.', required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-flag:
    info: Flag bad solutions, and change no value.
    command: jonesinterp flag
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      clip: {dtype: str, info: 'Flag amplitudes above FACTOR times their station''s median, or below 1/FACTOR
          of it. LOW..HIGH gives absolute limits.', required: false}
      bad-stations: {dtype: bool, info: 'Flag stations whose amplitude, ratio of polarisations or noise
          is far from that of similar stations, such as the other core stations.', required: false}
      extend: {dtype: float, info: 'After the other rules, flag each station, time and channel of which
          more than this share, from 0 to 1, is flagged.', required: false}
      all: {dtype: bool, info: 'Flag all that --station, --time-range and --freq-range choose.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times. Each end is a time since the first solution
          (5min..20min), an index (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00),
          in UTC. Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies, such as 120..130MHz or 0..15chans.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-adjust:
    info: Normalise amplitudes, or reset gains to the identity.
    command: jonesinterp adjust
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      normalise:
        dtype: str
        info: Divide by the geometric mean of the amplitudes of each direction, or of each station in
          each direction.
        required: false
        choices: [direction, station]
      reset: {dtype: bool, info: 'Set all that --station, --time-range and --freq-range choose to the
          identity matrix, and unflag it.', required: false}
      reset-flagged: {dtype: bool, info: 'The same, but only for flagged solutions, so that their data
          pass uncorrected.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times. Each end is a time since the first solution
          (5min..20min), an index (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00),
          in UTC. Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies, such as 120..130MHz or 0..15chans.',
        required: false}
      frame: {dtype: str, info: 'The output''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. The frame is changed first, and for all solutions.',
        required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-convert:
    info: Write the same solutions in another format.
    command: jonesinterp convert
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      to:
        dtype: str
        info: 'The output''s format. [default: as its name says: .h5, .qc, .cal, .bin, .fits]'
        required: false
        choices: [h5parm, quartical, casa, mwaocal, hyperdrive]
      like: {dtype: URI, info: 'The data to which the output will be applied: an H5parm, a QuartiCal store,
          a CASA table, a Measurement Set or a hyperdrive file. The output then has their order of stations,
          and is checked to give each visibility the same gain as the input.', required: false}
      combine: {dtype: bool, info: 'Multiply the inputs. List them, and their soltabs with --soltab, in
          the order in which you would apply them to the data: J = J1 J2 ..., where J1 is applied first.',
        required: false}
      grid: {dtype: URI, info: 'Write the product at the times and frequencies of this file, with the
          nearest solution of each input.', required: false}
      tied:
        dtype: List[str]
        info: Copy the solutions of a phased-up station, here ST001, to the stations of --like that match
          the pattern.
        required: false
        policies: {repeat: repeat}
      feeds:
        dtype: str
        info: Convert the gains to this polarisation basis from the other one.
        required: false
        choices: [linear, circular]
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more than this share of the output, from 0 to 1, is flagged,
          write nothing and exit with code 3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: The file or directory to write., required: true}
      report: {dtype: URI, info: Also write an HTML page that plots each station before and after., required: false}
  jonesinterp-info:
    info: Describe a file of solutions, and say what smoothing would do.
    command: jonesinterp info
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
  jonesinterp-plot:
    info: Draw the solutions, with a panel for each station.
    command: jonesinterp plot
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      against: {dtype: URI, info: 'Draw INPUT as ''before'' and this file as ''after''. It must have the
          same stations, times and channels.', required: false}
      style:
        dtype: str
        info: plane draws waterfalls over time and frequency. time and freq draw curves, through the channel
          or the solution interval that has the fewest flags. auto draws waterfalls if there are several
          of both.
        required: false
        choices: [auto, plane, time, freq]
      quantity:
        dtype: str
        info: Draw the phase or the amplitude. A TEC, a delay or a rotation is drawn in its own unit.
        required: false
        choices: [phase, amplitude]
      station:
        dtype: List[str]
        info: Draw only this station. Repeat the option for more, or use a wildcard such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      polarisation:
        dtype: List[str]
        info: 'Draw this element of the Jones matrix, such as XY or RL. [default: XX and YY for curves,
          and XX for waterfalls]'
        required: false
        policies: {repeat: repeat}
      frame: {dtype: str, info: 'The picture''s frame: the phase, or unitary matrix, that all stations
          share and that a solver cannot determine. ''input'' keeps the input''s. ''continuous'' makes
          it change smoothly; ''continuous-phase'' and ''continuous-polarisation'' do so for that part
          alone. ''station:NAME'' references all gains to a station, and ''phase:NAME'' only their common
          phase; the NAME ''auto'' chooses a station. ''auto'' keeps the input''s frame as far as it is
          steady, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'Reference the gains to this station, as --frame station:NAME does.',
        required: false}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: 'The picture to write. A .pdf holds all selected directions, fields and
          spectral windows, and a .png or .svg only the first. If its stations need more pages, their
          names end in -2, -3 and so on. [default: INPUT''s name with .png]', required: true}
  jonesinterp-compare:
    info: Measure how much the solutions in two files differ.
    command: jonesinterp compare
    policies: {prefix: --}
    inputs:
      first:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      second:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      like: {dtype: URI, info: 'A Measurement Set or solutions that supply the frequencies, times and
          station names which the input lacks, as a .bin file does.', required: false}
      solset:
        dtype: List[str]
        info: Only this solset (H5parm).
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: Only this soltab (H5parm).
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: Only this term (QuartiCal).
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: Only this spectral window (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: Only this field, by name or id (QuartiCal, CASA table).
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'Keep scans apart (QuartiCal, CASA table).', required: false}
      join-fields: {dtype: bool, info: 'Treat the selected fields as one series (QuartiCal, CASA table).',
        required: false}
      clusters: {dtype: URI, info: 'The cluster file, which hybrid clusters need (SAGECal).', required: false}
      threads: {dtype: int, info: 'The number of cores to work on. [default: all that this process may
          use]', required: false}
      memory: {dtype: str, info: How much memory to use. Solutions that do not fit go to a scratch file.,
        required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
