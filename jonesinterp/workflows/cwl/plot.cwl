# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Draw the solutions, with a panel for each station.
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
    doc: 'The picture to write. A .pdf holds all selected directions, fields and spectral windows, and
      a .png or .svg only the first. If its stations need more pages, their names end in -2, -3 and so
      on. [default: INPUT''s name with .png]'
    type: string
    inputBinding: {position: 1, prefix: --output}
  against:
    doc: Draw INPUT as 'before' and this file as 'after'. It must have the same stations, times and channels.
    type: ['null', File, Directory]
    inputBinding: {position: 2, prefix: --against}
  style:
    doc: plane draws waterfalls over time and frequency. time and freq draw curves, through the channel
      or the solution interval that has the fewest flags. auto draws waterfalls if there are several of
      both.
    type:
    - 'null'
    - type: enum
      symbols: [auto, plane, time, freq]
    inputBinding: {position: 3, prefix: --style}
  quantity:
    doc: Draw the phase or the amplitude. A TEC, a delay or a rotation is drawn in its own unit.
    type:
    - 'null'
    - type: enum
      symbols: [phase, amplitude]
    inputBinding: {position: 4, prefix: --quantity}
  station:
    doc: Draw only this station. Repeat the option for more, or use a wildcard such as 'CS*'.
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --station}
    inputBinding: {position: 5}
  polarisation:
    doc: 'Draw this element of the Jones matrix, such as XY or RL. [default: XX and YY for curves, and
      XX for waterfalls]'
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
