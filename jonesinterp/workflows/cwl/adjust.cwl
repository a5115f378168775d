# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Normalise amplitudes, or reset gains to the identity.
baseCommand: [jonesinterp, adjust]
stdout: adjust.report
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
    doc: The file or directory to write.
    type: string
    inputBinding: {position: 1, prefix: --output}
  normalise:
    doc: Divide by the geometric mean of the amplitudes of each direction, or of each station in each
      direction.
    type:
    - 'null'
    - type: enum
      symbols: [direction, station]
    inputBinding: {position: 2, prefix: --normalise}
  reset:
    doc: Set all that --station, --time-range and --freq-range choose to the identity matrix, and unflag
      it.
    type: ['null', boolean]
    inputBinding: {position: 3, prefix: --reset}
  reset_flagged:
    doc: The same, but only for flagged solutions, so that their data pass uncorrected.
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --reset-flagged}
  station:
    doc: Change only these stations, such as 'CS*'.
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --station}
    inputBinding: {position: 5}
  time_range:
    doc: Change only these times. Each end is a time since the first solution (5min..20min), an index
      (10..19slots), a date (2024-03-01T22:15:00) or a time of day (08:00..09:00), in UTC. Either end
      may be left out.
    type: ['null', string]
    inputBinding: {position: 6, prefix: --time-range}
  freq_range:
    doc: Change only these frequencies, such as 120..130MHz or 0..15chans.
    type: ['null', string]
    inputBinding: {position: 7, prefix: --freq-range}
  frame:
    doc: 'The output''s frame: the phase, or unitary matrix, that all stations share and that a solver
      cannot determine. ''input'' keeps the input''s. ''continuous'' makes it change smoothly; ''continuous-phase''
      and ''continuous-polarisation'' do so for that part alone. ''station:NAME'' references all gains
      to a station, and ''phase:NAME'' only their common phase; the NAME ''auto'' chooses a station. The
      frame is changed first, and for all solutions.'
    type: ['null', string]
    inputBinding: {position: 8, prefix: --frame}
  refant:
    doc: Reference the gains to this station, as --frame station:NAME does.
    type: ['null', string]
    inputBinding: {position: 9, prefix: --refant}
  like:
    doc: A Measurement Set or solutions that supply the frequencies, times and station names which the
      input lacks, as a .bin file does.
    type: ['null', File, Directory]
    inputBinding: {position: 10, prefix: --like}
  solset:
    doc: Only this solset (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 11}
  soltab:
    doc: Only this soltab (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 12}
  term:
    doc: Only this term (QuartiCal).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 13}
  direction:
    doc: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 14}
  spw:
    doc: Only this spectral window (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 15}
  field:
    doc: Only this field, by name or id (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 16}
  per_scan:
    doc: Keep scans apart (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 17, prefix: --per-scan}
  join_fields:
    doc: Treat the selected fields as one series (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 18, prefix: --join-fields}
  clusters:
    doc: The cluster file, which hybrid clusters need (SAGECal).
    type: ['null', File, Directory]
    inputBinding: {position: 19, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 20, prefix: --overwrite}
  html_report:
    doc: Also write an HTML page that plots each station before and after.
    type: ['null', string]
    inputBinding: {position: 21, prefix: --report}
  max_flagged:
    doc: If more than this share of the output, from 0 to 1, is flagged, write nothing and exit with code
      3.
    type: ['null', double]
    inputBinding: {position: 22, prefix: --max-flagged}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 23, prefix: --dry-run}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 24, prefix: --threads}
  memory:
    doc: How much memory to use. Solutions that do not fit go to a scratch file.
    type: ['null', string]
    inputBinding: {position: 25, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 26, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 27, prefix: --quiet}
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
