# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Interpolate to another grid.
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
    doc: Where to write.
    type: string
    inputBinding: {position: 1, prefix: --output}
  time_step:
    doc: 'The new step in time: 4s or 0.5slots.'
    type: ['null', string]
    inputBinding: {position: 2, prefix: --time-step}
  freq_step:
    doc: 'The new step in frequency: 1MHz or 2chans.'
    type: ['null', string]
    inputBinding: {position: 3, prefix: --freq-step}
  like:
    doc: Take the grid of an H5parm, a QuartiCal store, a CASA table, a Measurement Set or a hyperdrive
      file.
    type: ['null', File, Directory]
    inputBinding: {position: 4, prefix: --like}
  directions:
    doc: Predict the directions of this file's source table, or the patches of this sky model.
    type: ['null', File, Directory]
    inputBinding: {position: 5, prefix: --directions}
  method:
    doc: How to interpolate. Across gaps, cubic takes the model's prediction. A coarser grid is averaged
      to, except by nearest.
    type:
    - 'null'
    - type: enum
      symbols: [cubic, linear, nearest]
    inputBinding: {position: 6, prefix: --method}
  smooth:
    doc: Take the model everywhere, not only across gaps.
    type: ['null', boolean]
    inputBinding: {position: 7, prefix: --smooth}
  errors:
    doc: Write the expected errors into the file, as its weights.
    type: ['null', boolean]
    inputBinding: {position: 8, prefix: --errors}
  max_error:
    doc: Flag a new, filled or replaced cell if its expected rms error, relative to the gain, is above
      this. inf turns that off.
    type: ['null', double]
    inputBinding: {position: 9, prefix: --max-error}
  max_time_gap:
    doc: 'The longest gap in time to bridge. [default: 10slots, and with --like any gap between two scans]'
    type: ['null', string]
    inputBinding: {position: 10, prefix: --max-time-gap}
  max_freq_gap:
    doc: The longest gap in frequency to bridge.
    type: ['null', string]
    inputBinding: {position: 11, prefix: --max-freq-gap}
  extrapolate:
    doc: Also go that far past the ends of the data.
    type: ['null', boolean]
    inputBinding: {position: 12, prefix: --extrapolate}
  frame:
    doc: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation, station:NAME
      or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady of the input''s,
      and makes the rest continuous.'
    type: ['null', string]
    inputBinding: {position: 13, prefix: --frame}
  refant:
    doc: The same as --frame station:NAME.
    type: ['null', string]
    inputBinding: {position: 14, prefix: --refant}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 15}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 16}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 17}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 18}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 19}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 20}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 21, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 22, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 23, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 24, prefix: --overwrite}
  html_report:
    doc: Also write a page that shows what happened to each station.
    type: ['null', string]
    inputBinding: {position: 25, prefix: --report}
  max_flagged:
    doc: If more of the output is flagged, write nothing and exit with 3.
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
    doc: The memory budget. What does not fit goes to a scratch file.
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
