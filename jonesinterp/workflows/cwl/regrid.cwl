# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Interpolate to other times, frequencies or directions.
baseCommand: [jonesinterp, regrid]
stdout: regrid.report
requirements:
  ShellCommandRequirement: {}
hints:
  ResourceRequirement: {coresMin: $(inputs.threads), ramMin: $(inputs.memory_mib)}
arguments:
- {position: -1, prefix: --threads, valueFrom: $(runtime.cores)}
- {position: -1, prefix: --memory, valueFrom: \$(($(inputs.memory_mib) - 512))MiB, shellQuote: false}
inputs:
  input:
    type: [File, Directory]
    inputBinding: {position: 0}
  output:
    doc: The file or directory to write.
    type: string
    inputBinding: {position: 1, prefix: --output}
  time_step:
    doc: The new solution interval, such as 4s, or 0.5slots for half of the present one.
    type: ['null', string]
    inputBinding: {position: 2, prefix: --time-step}
  freq_step:
    doc: The new channel spacing, such as 1MHz or 2chans.
    type: ['null', string]
    inputBinding: {position: 3, prefix: --freq-step}
  like:
    doc: Interpolate to the times and frequencies of an H5parm, a QuartiCal store, a CASA table, a Measurement
      Set or a hyperdrive file.
    type: ['null', File, Directory]
    inputBinding: {position: 4, prefix: --like}
  directions:
    doc: Predict the gains towards the directions of this file, or towards the patches of this sky model.
    type: ['null', File, Directory]
    inputBinding: {position: 5, prefix: --directions}
  method:
    doc: How to interpolate between solutions. Across gaps, 'cubic' uses a smooth fit. For a coarser grid,
      'cubic' and 'linear' average the solutions.
    type:
    - 'null'
    - type: enum
      symbols: [cubic, linear, nearest]
    inputBinding: {position: 6, prefix: --method}
  smooth:
    doc: 'Reduce the noise too: use the smooth fit everywhere, and not only across gaps.'
    type: ['null', boolean]
    inputBinding: {position: 7, prefix: --smooth}
  errors:
    doc: Write each solution's expected error into the file, in place of its weight or its old error.
    type: ['null', boolean]
    inputBinding: {position: 8, prefix: --errors}
  max_error:
    doc: Flag a predicted solution if its expected rms error, relative to the gain, is above this. 'inf'
      keeps them all.
    type: ['null', double]
    inputBinding: {position: 9, prefix: --max-error}
  max_time_gap:
    doc: 'The longest gap in time that may be filled. [default: 10slots, and with --like any gap between
      two scans]'
    type: ['null', string]
    inputBinding: {position: 10, prefix: --max-time-gap}
  max_freq_gap:
    doc: The longest gap in frequency that may be filled.
    type: ['null', string]
    inputBinding: {position: 11, prefix: --max-freq-gap}
  extrapolate:
    doc: Also predict past the first and last good solution, as far as those two limits.
    type: ['null', boolean]
    inputBinding: {position: 12, prefix: --extrapolate}
  frame:
    doc: 'The output''s frame: the phase, or unitary matrix, that all stations share and that a solver
      cannot determine. ''input'' keeps the input''s. ''continuous'' makes it change smoothly; ''continuous-phase''
      and ''continuous-polarisation'' do so for that part alone. ''station:NAME'' references all gains
      to a station, and ''phase:NAME'' only their common phase; the NAME ''auto'' chooses a station. ''auto''
      keeps the input''s frame as far as it is steady, and makes the rest continuous.'
    type: ['null', string]
    inputBinding: {position: 13, prefix: --frame}
  refant:
    doc: Reference the gains to this station, as --frame station:NAME does.
    type: ['null', string]
    inputBinding: {position: 14, prefix: --refant}
  solset:
    doc: Only this solset (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 15}
  soltab:
    doc: Only this soltab (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 16}
  term:
    doc: Only this term (QuartiCal).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 17}
  direction:
    doc: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 18}
  spw:
    doc: Only this spectral window (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 19}
  field:
    doc: Only this field, by name or id (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 20}
  per_scan:
    doc: Keep scans apart (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 21, prefix: --per-scan}
  join_fields:
    doc: Treat the selected fields as one series (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 22, prefix: --join-fields}
  clusters:
    doc: The cluster file, which hybrid clusters need (SAGECal).
    type: ['null', File, Directory]
    inputBinding: {position: 23, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 24, prefix: --overwrite}
  html_report:
    doc: Also write an HTML page that plots each station before and after.
    type: ['null', string]
    inputBinding: {position: 25, prefix: --report}
  max_flagged:
    doc: If more than this share of the output, from 0 to 1, is flagged, write nothing and exit with code
      3.
    type: ['null', double]
    inputBinding: {position: 26, prefix: --max-flagged}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 27, prefix: --dry-run}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 28, prefix: --threads}
  memory:
    doc: How much memory to use. Solutions that do not fit go to a scratch file.
    type: ['null', string]
    inputBinding: {position: 29, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 30, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 31, prefix: --quiet}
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
