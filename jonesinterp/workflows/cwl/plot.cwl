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
    doc: 'The picture''s frame: the phase, or unitary matrix, that all stations share and that a solver
      cannot determine. ''input'' keeps the input''s. ''continuous'' makes it change smoothly; ''continuous-phase''
      and ''continuous-polarisation'' do so for that part alone. ''station:NAME'' references all gains
      to a station, and ''phase:NAME'' only their common phase; the NAME ''auto'' chooses a station. ''auto''
      keeps the input''s frame as far as it is steady, and makes the rest continuous.'
    type: ['null', string]
    inputBinding: {position: 7, prefix: --frame}
  refant:
    doc: Reference the gains to this station, as --frame station:NAME does.
    type: ['null', string]
    inputBinding: {position: 8, prefix: --refant}
  like:
    doc: A Measurement Set or solutions that supply the frequencies, times and station names which the
      input lacks, as a .bin file does.
    type: ['null', File, Directory]
    inputBinding: {position: 9, prefix: --like}
  solset:
    doc: Only this solset (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 10}
  soltab:
    doc: Only this soltab (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 11}
  term:
    doc: Only this term (QuartiCal).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 12}
  direction:
    doc: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 13}
  spw:
    doc: Only this spectral window (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 14}
  field:
    doc: Only this field, by name or id (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 15}
  per_scan:
    doc: Keep scans apart (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 16, prefix: --per-scan}
  join_fields:
    doc: Treat the selected fields as one series (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 17, prefix: --join-fields}
  clusters:
    doc: The cluster file, which hybrid clusters need (SAGECal).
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
    doc: How much memory to use. Solutions that do not fit go to a scratch file.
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
