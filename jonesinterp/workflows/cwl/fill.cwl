# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Fill short gaps, and change no unflagged solution.
baseCommand: [jonesinterp, fill]
stdout: fill.report
requirements:
  ShellCommandRequirement: {}
hints:
  ResourceRequirement: {coresMin: $(inputs.threads), ramMin: $(inputs.memory_mib)}
arguments:
- {position: -1, prefix: --threads, valueFrom: $(runtime.cores)}
- {position: -1, prefix: --memory, valueFrom: \$(($(inputs.memory_mib) - 512))MiB, shellQuote: false}
inputs:
  inputs:
    type:
    - File
    - Directory
    - {type: array, items: File}
    inputBinding: {position: 0}
  output:
    doc: The file or directory to write.
    type: string
    inputBinding: {position: 1, prefix: --output}
  max_time_gap:
    doc: The longest gap in time that may be filled.
    type: ['null', string]
    inputBinding: {position: 2, prefix: --max-time-gap}
  max_freq_gap:
    doc: The longest gap in frequency that may be filled.
    type: ['null', string]
    inputBinding: {position: 3, prefix: --max-freq-gap}
  extrapolate:
    doc: Also predict past the first and last good solution, as far as those two limits.
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --extrapolate}
  time:
    doc: Smooth in time with this full width at half maximum, such as 5min or 7slots (a slot is one solution
      interval). 'auto' lets the data decide, and 0 is no smoothing.
    type: ['null', string]
    inputBinding: {position: 5, prefix: --time}
  freq:
    doc: The same in frequency, such as 2MHz or 5chans. If you give neither option, both are 'auto'. If
      you give only one, the other axis is not smoothed.
    type: ['null', string]
    inputBinding: {position: 6, prefix: --freq}
  no_outliers:
    doc: 'Trust every unflagged solution: do not look for outliers.'
    type: ['null', boolean]
    inputBinding: {position: 7, prefix: --no-outliers}
  no_steps:
    doc: Do not look for sudden steps in time or frequency, which are otherwise kept sharp.
    type: ['null', boolean]
    inputBinding: {position: 8, prefix: --no-steps}
  max_error:
    doc: Flag a predicted solution if its expected rms error, relative to the gain, is above this. 'inf'
      keeps them all.
    type: ['null', double]
    inputBinding: {position: 9, prefix: --max-error}
  errors:
    doc: Write each solution's expected error into the file, in place of its weight or its old error.
    type: ['null', boolean]
    inputBinding: {position: 10, prefix: --errors}
  station:
    doc: Change only these stations, such as 'CS*'.
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --station}
    inputBinding: {position: 11}
  time_range:
    doc: Change only these times. Each end is a time since the first solution (5min..20min), an index
      (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00), in UTC. Either end
      may be left out.
    type: ['null', string]
    inputBinding: {position: 12, prefix: --time-range}
  freq_range:
    doc: Change only these frequencies, such as 120..130MHz or 0..15chans.
    type: ['null', string]
    inputBinding: {position: 13, prefix: --freq-range}
  frame:
    doc: 'The output''s frame: the phase, or unitary matrix, that all stations share and that a solver
      cannot determine. ''input'' keeps the input''s. ''continuous'' makes it change smoothly; ''continuous-phase''
      and ''continuous-polarisation'' do so for that part alone. ''station:NAME'' references all gains
      to a station, and ''phase:NAME'' only their common phase; the NAME ''auto'' chooses a station. Here
      ''auto'' means ''input'', since any other frame changes the unflagged solutions too.'
    type: ['null', string]
    inputBinding: {position: 14, prefix: --frame}
  refant:
    doc: Reference the gains to this station, as --frame station:NAME does.
    type: ['null', string]
    inputBinding: {position: 15, prefix: --refant}
  like:
    doc: A Measurement Set or solutions that supply the frequencies, times and station names which the
      input lacks, as a .bin file does.
    type: ['null', File, Directory]
    inputBinding: {position: 16, prefix: --like}
  solset:
    doc: Only this solset (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 17}
  soltab:
    doc: Only this soltab (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 18}
  term:
    doc: Only this term (QuartiCal).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 19}
  direction:
    doc: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 20}
  spw:
    doc: Only this spectral window (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 21}
  field:
    doc: Only this field, by name or id (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 22}
  per_scan:
    doc: Keep scans apart (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 23, prefix: --per-scan}
  join_fields:
    doc: Treat the selected fields as one series (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 24, prefix: --join-fields}
  clusters:
    doc: The cluster file, which hybrid clusters need (SAGECal).
    type: ['null', File, Directory]
    inputBinding: {position: 25, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 26, prefix: --overwrite}
  html_report:
    doc: Also write an HTML page that plots each station before and after.
    type: ['null', string]
    inputBinding: {position: 27, prefix: --report}
  max_flagged:
    doc: If more than this share of the output, from 0 to 1, is flagged, write nothing and exit with code
      3.
    type: ['null', double]
    inputBinding: {position: 28, prefix: --max-flagged}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 29, prefix: --dry-run}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 30, prefix: --threads}
  memory:
    doc: How much memory to use. Solutions that do not fit go to a scratch file.
    type: ['null', string]
    inputBinding: {position: 31, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 32, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 33, prefix: --quiet}
  memory_mib: {doc: 'The MiB to reserve. The memory budget is 512 MiB less, unless `memory` is given.',
    type: int, default: 1536}
outputs:
  report: {type: stdout}
  result:
    type: ['null', File, Directory]
    outputBinding: {glob: $(inputs.output)}
  page:
    type: File?
    outputBinding: {glob: '*.html'}
