# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Change only the frames, so that element-wise tools become valid.
baseCommand: [jonesinterp, align]
stdout: align.report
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
      or phase:NAME. No J_p J_q^H changes.'
    type: ['null', string]
    inputBinding: {position: 2, prefix: --frame}
  like:
    doc: Take the frequencies, times and station names that INPUT lacks from these data.
    type: ['null', File, Directory]
    inputBinding: {position: 3, prefix: --like}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 4}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 5}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 6}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 7}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 8}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 9}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 10, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 11, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 12, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 13, prefix: --overwrite}
  html_report:
    doc: Also write a page that shows what happened to each station.
    type: ['null', string]
    inputBinding: {position: 14, prefix: --report}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 15, prefix: --dry-run}
  threads:
    doc: '[default: the CPUs that this process may use]'
    type: ['null', int]
    inputBinding: {position: 16, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 17, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 18, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 19, prefix: --quiet}
outputs:
  report: {type: stdout}
  result:
    type: ['null', File, Directory]
    outputBinding: {glob: $(inputs.output)}
  page:
    type: File?
    outputBinding: {glob: '*.html'}
