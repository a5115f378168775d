# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Average over bins of time, frequency or direction.
baseCommand: [jonesinterp, average]
stdout: average.report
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
  time:
    doc: 'The bin in time: 5min, 6slots or all.'
    type: ['null', string]
    inputBinding: {position: 2, prefix: --time}
  freq:
    doc: 'The bin in frequency: 2MHz, 4chans or all.'
    type: ['null', string]
    inputBinding: {position: 3, prefix: --freq}
  over_directions:
    doc: Merge all directions, or those named with --direction.
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --over-directions}
  method:
    doc: The paper's Algorithm I; the same without outliers; or for comparison only its Algorithm II.
    type:
    - 'null'
    - type: enum
      symbols: [mean, robust, tangent]
    inputBinding: {position: 5, prefix: --method}
  rho:
    doc: The step of Algorithm II.
    type: ['null', double]
    inputBinding: {position: 6, prefix: --rho}
  tolerance:
    doc: Stop when a mean moves by less than this share of its norm.
    type: ['null', double]
    inputBinding: {position: 7, prefix: --tolerance}
  max_iterations:
    doc: Stop after this many, and report it.
    type: ['null', int]
    inputBinding: {position: 8, prefix: --max-iterations}
  frame:
    doc: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation, station:NAME
      or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady of the input''s,
      and makes the rest continuous.'
    type: ['null', string]
    inputBinding: {position: 9, prefix: --frame}
  refant:
    doc: The same as --frame station:NAME.
    type: ['null', string]
    inputBinding: {position: 10, prefix: --refant}
  like:
    doc: Take the frequencies, times and station names that INPUT lacks from these data.
    type: ['null', File, Directory]
    inputBinding: {position: 11, prefix: --like}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 12}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 13}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 14}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 15}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 16}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 17}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 18, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 19, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 20, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 21, prefix: --overwrite}
  html_report:
    doc: Also write a page that shows what happened to each station.
    type: ['null', string]
    inputBinding: {position: 22, prefix: --report}
  max_flagged:
    doc: If more of the output is flagged, write nothing and exit with 3.
    type: ['null', double]
    inputBinding: {position: 23, prefix: --max-flagged}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 24, prefix: --dry-run}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 25, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 26, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 27, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 28, prefix: --quiet}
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
