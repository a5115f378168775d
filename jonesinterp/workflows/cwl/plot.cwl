# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Draw each station's solutions.
baseCommand: [jonesinterp, plot]
stdout: plot.report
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
    doc: 'A .pdf shows all selected directions. A .png or .svg shows the first, and its further pages
      get -2, -3 and so on. [default: INPUT''s name with .png]'
    type: string
    inputBinding: {position: 1, prefix: --output}
  against:
    doc: A file on the same grid, to show as the after of INPUT, in the same frame.
    type: ['null', File, Directory]
    inputBinding: {position: 2, prefix: --against}
  style:
    doc: Time-frequency panels, or curves along one axis.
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
  polarisation:
    doc: 'Draw this element, such as XY or RL. [default: the diagonal; in panels, the first]'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --polarisation}
    inputBinding: {position: 6}
  frame:
    doc: 'The picture''s frame: auto, input, continuous, continuous-phase, continuous-polarisation, station:NAME
      or phase:NAME, where the NAME auto chooses a station. auto keeps what is steady of the input''s,
      and makes the rest continuous.'
    type: ['null', string]
    inputBinding: {position: 7, prefix: --frame}
  refant:
    doc: The same as --frame station:NAME.
    type: ['null', string]
    inputBinding: {position: 8, prefix: --refant}
  like:
    doc: Take the frequencies, times and station names that INPUT lacks from these data.
    type: ['null', File, Directory]
    inputBinding: {position: 9, prefix: --like}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 10}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 11}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 12}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 13}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 14}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 15}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 16, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 17, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 18, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 19, prefix: --overwrite}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 20, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 21, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 22, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 23, prefix: --quiet}
  memory_mib: {doc: 'The MiB to reserve. The memory budget is 512 MiB less, unless `memory` is given.',
    type: int, default: 1536}
outputs:
  report: {type: stdout}
  result:
    type: [File, Directory]
    outputBinding: {glob: $(inputs.output)}
  pages:
    type: File[]
    outputBinding:
      glob: ['*.png', '*.pdf', '*.svg']
