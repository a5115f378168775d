# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Draw each station's solutions, in a continuous frame.
baseCommand: [jonesinterp, plot]
stdout: plot.report
inputs:
  input:
    type: [File, Directory]
    inputBinding: {position: 0}
  output:
    doc: 'A .png or .svg shows the first selected direction, and a .pdf all. [default: INPUT''s name with
      .png]'
    type: string
    inputBinding: {position: 1, prefix: --output}
  against:
    doc: A file on the same grid, to show before, after and the difference.
    type: ['null', File, Directory]
    inputBinding: {position: 2, prefix: --against}
  style:
    doc: Time-frequency panels, or lines of all elements along one axis.
    type:
    - 'null'
    - type: enum
      symbols: [auto, plane, time, freq]
    inputBinding: {position: 3, prefix: --style}
  quantity:
    doc: What to draw.
    type:
    - 'null'
    - type: enum
      symbols: [phase, amplitude]
    inputBinding: {position: 4, prefix: --quantity}
  station:
    doc: Only this station.
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --station}
    inputBinding: {position: 5}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 6}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 7}
  direction:
    doc: 'H5parm, SAGECal: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 8}
  spw:
    doc: 'CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 9}
  field:
    doc: 'CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 10}
  per_scan:
    doc: 'CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 11, prefix: --per-scan}
  join_fields:
    doc: 'CASA table: treat the selected fields as one series.'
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
  threads:
    doc: '[default: the CPUs that this process may use]'
    type: ['null', int]
    inputBinding: {position: 15, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 16, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 17, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 18, prefix: --quiet}
outputs:
  report: {type: stdout}
  result:
    type: [File, Directory]
    outputBinding: {glob: $(inputs.output)}
