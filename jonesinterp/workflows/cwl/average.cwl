# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Average solutions over time, frequency or direction.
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
    doc: The file or directory to write.
    type: string
    inputBinding: {position: 1, prefix: --output}
  time:
    doc: Average over this much time, such as 5min, 6slots (solution intervals) or all.
    type: ['null', string]
    inputBinding: {position: 2, prefix: --time}
  freq:
    doc: Average over this much bandwidth, such as 2MHz, 4chans or all.
    type: ['null', string]
    inputBinding: {position: 3, prefix: --freq}
  over_directions:
    doc: Average all directions into one, or those named with --direction.
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --over-directions}
  method:
    doc: '''mean'' is the weighted mean of aligned matrices (Algorithm I of Yatawatta 2012). ''robust''
      leaves outliers out of it. ''tangent'' is that paper''s Algorithm II, which is less accurate.'
    type:
    - 'null'
    - type: enum
      symbols: [mean, robust, tangent]
    inputBinding: {position: 5, prefix: --method}
  rho:
    doc: The step size of --method tangent.
    type: ['null', double]
    inputBinding: {position: 6, prefix: --rho}
  tolerance:
    doc: A mean is found by iteration. Stop when it moves by less than this share of its norm.
    type: ['null', double]
    inputBinding: {position: 7, prefix: --tolerance}
  max_iterations:
    doc: Stop after this many iterations, with a warning.
    type: ['null', int]
    inputBinding: {position: 8, prefix: --max-iterations}
  frame:
    doc: 'The output''s frame: the phase, or unitary matrix, that all stations share and that a solver
      cannot determine. ''input'' keeps the input''s. ''continuous'' makes it change smoothly; ''continuous-phase''
      and ''continuous-polarisation'' do so for that part alone. ''station:NAME'' references all gains
      to a station, and ''phase:NAME'' only their common phase; the NAME ''auto'' chooses a station. ''auto''
      keeps the input''s frame as far as it is steady, and makes the rest continuous.'
    type: ['null', string]
    inputBinding: {position: 9, prefix: --frame}
  refant:
    doc: Reference the gains to this station, as --frame station:NAME does.
    type: ['null', string]
    inputBinding: {position: 10, prefix: --refant}
  like:
    doc: A Measurement Set or solutions that supply the frequencies, times and station names which the
      input lacks, as a .bin file does.
    type: ['null', File, Directory]
    inputBinding: {position: 11, prefix: --like}
  solset:
    doc: Only this solset (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 12}
  soltab:
    doc: Only this soltab (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 13}
  term:
    doc: Only this term (QuartiCal).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 14}
  direction:
    doc: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 15}
  spw:
    doc: Only this spectral window (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 16}
  field:
    doc: Only this field, by name or id (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 17}
  per_scan:
    doc: Keep scans apart (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 18, prefix: --per-scan}
  join_fields:
    doc: Treat the selected fields as one series (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 19, prefix: --join-fields}
  clusters:
    doc: The cluster file, which hybrid clusters need (SAGECal).
    type: ['null', File, Directory]
    inputBinding: {position: 20, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 21, prefix: --overwrite}
  html_report:
    doc: Also write an HTML page that plots each station before and after.
    type: ['null', string]
    inputBinding: {position: 22, prefix: --report}
  max_flagged:
    doc: If more than this share of the output, from 0 to 1, is flagged, write nothing and exit with code
      3.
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
    doc: How much memory to use. Solutions that do not fit go to a scratch file.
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
