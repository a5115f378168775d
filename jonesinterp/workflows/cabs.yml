# Written by `make workflows` from the command's options. Do not edit.
cabs:
  jonesinterp-smooth:
    info: Reduce the noise, on the same grid.
    command: jonesinterp smooth
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      time: {dtype: str, info: 'Full width at half maximum in time: 5min, 7slots, auto or 0.', required: false}
      freq: {dtype: str, info: 'The same in frequency: 2MHz, 5chans, auto or 0. With neither option both
          are auto; naming one leaves the other off.', required: false}
      no-outliers: {dtype: bool, info: Take no solution for an outlier., required: false}
      no-steps: {dtype: bool, info: Look for no steps in time or frequency., required: false}
      max-error: {dtype: float, info: 'Flag a new, filled or replaced cell if its expected rms error,
          relative to the gain, is above this. inf turns that off.', required: false}
      method:
        dtype: str
        info: The statistical model, or the paper's Algorithm I on each window.
        required: false
        choices: [adaptive, mean]
      flag-outliers: {dtype: bool, info: Flag diverged solutions instead of replacing them., required: false}
      fill: {dtype: bool, info: Also fill gaps., required: false}
      max-time-gap: {dtype: str, info: The longest gap in time to bridge., required: false}
      max-freq-gap: {dtype: str, info: The longest gap in frequency to bridge., required: false}
      extrapolate: {dtype: bool, info: Also go that far past the ends of the data., required: false}
      errors: {dtype: bool, info: 'Write the expected errors into the file, as its weights.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times: 5min..20min from the first slot, 10..19slots,
          or dates such as 2024-03-01T22:15:00, or 08:00..09:00 (UTC). Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies: 120..130MHz or 0..15chans.', required: false}
      frame: {dtype: str, info: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady
          of the input''s, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
  jonesinterp-fill:
    info: Give flagged cells values, and change nothing else.
    command: jonesinterp fill
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      max-time-gap: {dtype: str, info: The longest gap in time to bridge., required: false}
      max-freq-gap: {dtype: str, info: The longest gap in frequency to bridge., required: false}
      extrapolate: {dtype: bool, info: Also go that far past the ends of the data., required: false}
      time: {dtype: str, info: 'Full width at half maximum in time: 5min, 7slots, auto or 0.', required: false}
      freq: {dtype: str, info: 'The same in frequency: 2MHz, 5chans, auto or 0. With neither option both
          are auto; naming one leaves the other off.', required: false}
      no-outliers: {dtype: bool, info: Take no solution for an outlier., required: false}
      no-steps: {dtype: bool, info: Look for no steps in time or frequency., required: false}
      max-error: {dtype: float, info: 'Flag a new, filled or replaced cell if its expected rms error,
          relative to the gain, is above this. inf turns that off.', required: false}
      errors: {dtype: bool, info: 'Write the expected errors into the file, as its weights.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times: 5min..20min from the first slot, 10..19slots,
          or dates such as 2024-03-01T22:15:00, or 08:00..09:00 (UTC). Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies: 120..130MHz or 0..15chans.', required: false}
      frame: {dtype: str, info: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. auto is input here; any other
          also changes the unflagged values.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
  jonesinterp-average:
    info: Average over bins of time, frequency or direction.
    command: jonesinterp average
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      time: {dtype: str, info: 'The bin in time: 5min, 6slots or all.', required: false}
      freq: {dtype: str, info: 'The bin in frequency: 2MHz, 4chans or all.', required: false}
      over-directions: {dtype: bool, info: 'Merge all directions, or those named with --direction.', required: false}
      method:
        dtype: str
        info: The paper's Algorithm I; the same without outliers; or for comparison only its Algorithm
          II.
        required: false
        choices: [mean, robust, tangent]
      rho: {dtype: float, info: The step of Algorithm II., required: false}
      tolerance: {dtype: float, info: Stop when a mean moves by less than this share of its norm., required: false}
      max-iterations: {dtype: int, info: 'Stop after this many, and report it.', required: false}
      frame: {dtype: str, info: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady
          of the input''s, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
  jonesinterp-regrid:
    info: Interpolate to another grid.
    command: jonesinterp regrid
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      time-step: {dtype: str, info: 'The new step in time: 4s or 0.5slots.', required: false}
      freq-step: {dtype: str, info: 'The new step in frequency: 1MHz or 2chans.', required: false}
      like: {dtype: URI, info: 'Take the grid of an H5parm, a QuartiCal store, a CASA table, a Measurement
          Set or a hyperdrive file.', required: false}
      directions: {dtype: URI, info: 'Predict the directions of this file''s source table, or the patches
          of this sky model.', required: false}
      method:
        dtype: str
        info: How to interpolate. Across gaps, cubic takes the model's prediction. A coarser grid is averaged
          to, except by nearest.
        required: false
        choices: [cubic, linear, nearest]
      smooth: {dtype: bool, info: 'Take the model everywhere, not only across gaps.', required: false}
      errors: {dtype: bool, info: 'Write the expected errors into the file, as its weights.', required: false}
      max-error: {dtype: float, info: 'Flag a new, filled or replaced cell if its expected rms error,
          relative to the gain, is above this. inf turns that off.', required: false}
      max-time-gap: {dtype: str, info: 'The longest gap in time to bridge. [default: 10slots, and with
          --like any gap between two scans]', required: false}
      max-freq-gap: {dtype: str, info: The longest gap in frequency to bridge., required: false}
      extrapolate: {dtype: bool, info: Also go that far past the ends of the data., required: false}
      frame: {dtype: str, info: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady
          of the input''s, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
  jonesinterp-align:
    info: Change only the frames, so that element-wise tools become valid.
    command: jonesinterp align
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      frame: {dtype: str, info: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. No J_p J_q^H changes.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
  jonesinterp-flag:
    info: Flag solutions by rules, and change no value.
    command: jonesinterp flag
    policies: {prefix: --}
    inputs:
      inputs:
        dtype: List[URI]
        required: true
        policies: {positional: true, repeat: list}
      clip: {dtype: str, info: 'Flag amplitudes above FACTOR times their station''s median, or below 1/FACTOR
          of it. LOW..HIGH gives absolute limits.', required: false}
      bad-stations: {dtype: bool, info: 'Flag stations that are far from those of their kind in amplitude,
          in the ratio of their polarisations, or in noise.', required: false}
      extend: {dtype: float, info: 'Then flag each station, slot and channel that is flagged beyond this
          share.', required: false}
      all: {dtype: bool, info: Flag everything within the limits below., required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times: 5min..20min from the first slot, 10..19slots,
          or dates such as 2024-03-01T22:15:00, or 08:00..09:00 (UTC). Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies: 120..130MHz or 0..15chans.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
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
      reset: {dtype: bool, info: 'Set all within the limits to the identity, unflagged.', required: false}
      reset-flagged: {dtype: bool, info: 'The same, for the flagged cells alone.', required: false}
      station:
        dtype: List[str]
        info: Change only these stations, such as 'CS*'.
        required: false
        policies: {repeat: repeat}
      time-range: {dtype: str, info: 'Change only these times: 5min..20min from the first slot, 10..19slots,
          or dates such as 2024-03-01T22:15:00, or 08:00..09:00 (UTC). Either end may be left out.', required: false}
      freq-range: {dtype: str, info: 'Change only these frequencies: 120..130MHz or 0..15chans.', required: false}
      frame: {dtype: str, info: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. It is changed first, and
          in all cells.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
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
      like: {dtype: URI, info: 'The data to apply it to: an H5parm, a QuartiCal store, a CASA table, a
          Measurement Set or a hyperdrive file. It orders the stations, and supplies what the input lacks.',
        required: false}
      combine: {dtype: bool, info: 'Multiply the inputs. List them, and their soltabs with --soltab, in
          the order in which you would apply them to the data: J = J1 J2 ..., where J1 is applied first.',
        required: false}
      grid: {dtype: URI, info: 'Write the product on the slots and channels of this file, each factor
          from its nearest cell.', required: false}
      tied:
        dtype: List[str]
        info: Give the stations of --like that match the pattern this phased-up station's solutions.
        required: false
        policies: {repeat: repeat}
      feeds:
        dtype: str
        info: Turn the gains from the other kind of feeds to this one.
        required: false
        choices: [linear, circular]
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      max-flagged: {dtype: float, info: 'If more of the output is flagged, write nothing and exit with
          3.', required: false}
      dry-run: {dtype: bool, info: 'Check the input and the options, and write nothing.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: Where to write., required: true}
      report: {dtype: URI, info: Also write a page that shows what happened to each station., required: false}
  jonesinterp-info:
    info: 'Describe a file: its kind, grid, flags, noise and frames.'
    command: jonesinterp info
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
  jonesinterp-plot:
    info: Draw each station's solutions.
    command: jonesinterp plot
    policies: {prefix: --}
    inputs:
      input:
        dtype: URI
        required: true
        policies: {positional: true, repeat: list}
      against: {dtype: URI, info: 'A file on the same grid, to show as the after of INPUT, in the same
          frame.', required: false}
      style:
        dtype: str
        info: Time-frequency panels, or curves along one axis.
        required: false
        choices: [auto, plane, time, freq]
      quantity:
        dtype: str
        info: What to draw.
        required: false
        choices: [phase, amplitude]
      station:
        dtype: List[str]
        info: Only this station.
        required: false
        policies: {repeat: repeat}
      polarisation:
        dtype: List[str]
        info: 'Draw this element, such as XY or RL. [default: the diagonal; in panels, the first]'
        required: false
        policies: {repeat: repeat}
      frame: {dtype: str, info: 'The picture''s frame: auto, input, continuous, continuous-phase, continuous-polarisation,
          station:NAME or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady
          of the input''s, and makes the rest continuous.', required: false}
      refant: {dtype: str, info: 'The same as --frame station:NAME.', required: false}
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      overwrite: {dtype: bool, info: Replace an existing output., required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
    outputs:
      output: {dtype: URI, info: 'A .pdf shows all selected directions. A .png or .svg shows the first,
          and its further pages get -2, -3 and so on. [default: INPUT''s name with .png]', required: true}
  jonesinterp-compare:
    info: Measure how two files differ, whatever their frames.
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
      like: {dtype: URI, info: 'Take the frequencies, times and station names that INPUT lacks from these
          data.', required: false}
      solset:
        dtype: List[str]
        info: 'H5parm: only this solset.'
        required: false
        policies: {repeat: repeat}
      soltab:
        dtype: List[str]
        info: 'H5parm: only this soltab.'
        required: false
        policies: {repeat: repeat}
      term:
        dtype: List[str]
        info: 'QuartiCal: only this term.'
        required: false
        policies: {repeat: repeat}
      direction:
        dtype: List[str]
        info: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
        required: false
        policies: {repeat: repeat}
      spw:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this spectral window.'
        required: false
        policies: {repeat: repeat}
      field:
        dtype: List[str]
        info: 'QuartiCal, CASA table: only this field, by name or id.'
        required: false
        policies: {repeat: repeat}
      per-scan: {dtype: bool, info: 'QuartiCal, CASA table: keep scans apart.', required: false}
      join-fields: {dtype: bool, info: 'QuartiCal, CASA table: treat the selected fields as one series.',
        required: false}
      clusters: {dtype: URI, info: 'SAGECal: the cluster file, which hybrid clusters need.', required: false}
      threads: {dtype: int, info: '[default: the CPUs that this process may use]', required: false}
      memory: {dtype: str, info: The memory budget. What does not fit goes to a scratch file., required: false}
      json: {dtype: bool, info: Print the report as one line of JSON on stdout., required: false}
      quiet: {dtype: bool, info: 'Print no messages, only warnings and errors.', required: false}
