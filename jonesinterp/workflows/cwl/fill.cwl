# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Give flagged cells values, and change nothing else.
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
    doc: Where to write.
    type: string
    inputBinding: {position: 1, prefix: --output}
  max_time_gap:
    doc: The longest gap in time to bridge.
    type: ['null', string]
    inputBinding: {position: 2, prefix: --max-time-gap}
  max_freq_gap:
    doc: The longest gap in frequency to bridge.
    type: ['null', string]
    inputBinding: {position: 3, prefix: --max-freq-gap}
  extrapolate:
    doc: Also go that far past the ends of the data.
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --extrapolate}
  time:
    doc: 'Full width at half maximum in time: 5min, 7slots, auto or 0.'
    type: ['null', string]
    inputBinding: {position: 5, prefix: --time}
  freq:
    doc: 'The same in frequency: 2MHz, 5chans, auto or 0. With neither option both are auto; naming one
      leaves the other off.'
    type: ['null', string]
    inputBinding: {position: 6, prefix: --freq}
  no_outliers:
    doc: Take no solution for an outlier.
    type: ['null', boolean]
    inputBinding: {position: 7, prefix: --no-outliers}
  no_steps:
    doc: Look for no steps in time or frequency.
    type: ['null', boolean]
    inputBinding: {position: 8, prefix: --no-steps}
  max_error:
    doc: Flag a new, filled or replaced cell if its expected rms error, relative to the gain, is above
      this. inf turns that off.
    type: ['null', double]
    inputBinding: {position: 9, prefix: --max-error}
  errors:
    doc: Write the expected errors into the file, as its weights.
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
    doc: 'Change only these times: 5min..20min from the first slot, 10..19slots, or dates such as 2024-03-01T22:15:00,
      or 08:00..09:00 (UTC). Either end may be left out.'
    type: ['null', string]
    inputBinding: {position: 12, prefix: --time-range}
  freq_range:
    doc: 'Change only these frequencies: 120..130MHz or 0..15chans.'
    type: ['null', string]
    inputBinding: {position: 13, prefix: --freq-range}
  frame:
    doc: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation, station:NAME
      or phase:NAME, where the NAME auto chooses a station. auto is input here; any other also changes
      the unflagged values.'
    type: ['null', string]
    inputBinding: {position: 14, prefix: --frame}
  refant:
    doc: The same as --frame station:NAME.
    type: ['null', string]
    inputBinding: {position: 15, prefix: --refant}
  like:
    doc: Take the frequencies, times and station names that INPUT lacks from these data.
    type: ['null', File, Directory]
    inputBinding: {position: 16, prefix: --like}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 17}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 18}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 19}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 20}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 21}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 22}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 23, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 24, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 25, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 26, prefix: --overwrite}
  html_report:
    doc: Also write a page that shows what happened to each station.
    type: ['null', string]
    inputBinding: {position: 27, prefix: --report}
  max_flagged:
    doc: If more of the output is flagged, write nothing and exit with 3.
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
    doc: The memory budget. What does not fit goes to a scratch file.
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
