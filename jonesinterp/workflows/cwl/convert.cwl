# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Write the same solutions in another format.
baseCommand: [jonesinterp, convert]
stdout: convert.report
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
  to:
    doc: 'The output''s format. [default: as its name says: .h5, .qc, .cal, .bin, .fits]'
    type:
    - 'null'
    - type: enum
      symbols: [h5parm, quartical, casa, mwaocal, hyperdrive]
    inputBinding: {position: 2, prefix: --to}
  like:
    doc: 'The data to apply it to: an H5parm, a QuartiCal store, a CASA table, a Measurement Set or a
      hyperdrive file. It orders the stations, and supplies what the input lacks.'
    type: ['null', File, Directory]
    inputBinding: {position: 3, prefix: --like}
  combine:
    doc: 'Multiply the inputs. List them, and their soltabs with --soltab, in the order in which you would
      apply them to the data: J = J1 J2 ..., where J1 is applied first.'
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --combine}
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
    doc: 'H5parm, QuartiCal, SAGECal: only this direction or cluster.'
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
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 16, prefix: --dry-run}
  threads:
    doc: '[default: the CPUs that this process may use]'
    type: ['null', int]
    inputBinding: {position: 17, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 18, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 19, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 20, prefix: --quiet}
outputs:
  report: {type: stdout}
  result:
    type: ['null', File, Directory]
    outputBinding: {glob: $(inputs.output)}
  page:
    type: File?
    outputBinding: {glob: '*.html'}
