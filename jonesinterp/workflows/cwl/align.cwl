# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Change only the frames, so that element-wise tools become valid.
baseCommand: [jonesinterp, align]
stdout: align.report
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
  frame:
    doc: 'The output''s frame: auto, input, continuous, continuous-phase, continuous-polarisation, station:NAME
      or phase:NAME, where the NAME auto chooses a station. No J_p J_q^H changes.'
    type: ['null', string]
    inputBinding: {position: 2, prefix: --frame}
  refant:
    doc: The same as --frame station:NAME.
    type: ['null', string]
    inputBinding: {position: 3, prefix: --refant}
  like:
    doc: Take the frequencies, times and station names that INPUT lacks from these data.
    type: ['null', File, Directory]
    inputBinding: {position: 4, prefix: --like}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 5}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 6}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 7}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 8}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 9}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 10}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 11, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 12, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 13, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 14, prefix: --overwrite}
  html_report:
    doc: Also write a page that shows what happened to each station.
    type: ['null', string]
    inputBinding: {position: 15, prefix: --report}
  max_flagged:
    doc: If more of the output is flagged, write nothing and exit with 3.
    type: ['null', double]
    inputBinding: {position: 16, prefix: --max-flagged}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 17, prefix: --dry-run}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 18, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 19, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 20, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 21, prefix: --quiet}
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
