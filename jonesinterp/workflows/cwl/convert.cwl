# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Write the same solutions in another format.
baseCommand: [jonesinterp, convert]
stdout: convert.report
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
  to:
    doc: 'The output''s format. [default: as its name says: .h5, .qc, .cal, .bin, .fits]'
    type:
    - 'null'
    - type: enum
      symbols: [h5parm, quartical, casa, mwaocal, hyperdrive]
    inputBinding: {position: 2, prefix: --to}
  like:
    doc: 'The data to which the output will be applied: an H5parm, a QuartiCal store, a CASA table, a
      Measurement Set or a hyperdrive file. The output then has their order of stations, and is checked
      to give each visibility the same gain as the input.'
    type: ['null', File, Directory]
    inputBinding: {position: 3, prefix: --like}
  combine:
    doc: 'Multiply the inputs. List them, and their soltabs with --soltab, in the order in which you would
      apply them to the data: J = J1 J2 ..., where J1 is applied first.'
    type: ['null', boolean]
    inputBinding: {position: 4, prefix: --combine}
  grid:
    doc: Write the product at the times and frequencies of this file, with the nearest solution of each
      input.
    type: ['null', File, Directory]
    inputBinding: {position: 5, prefix: --grid}
  tied:
    doc: Copy the solutions of a phased-up station, here ST001, to the stations of --like that match the
      pattern.
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --tied}
    inputBinding: {position: 6}
  feeds:
    doc: Convert the gains to this polarisation basis from the other one.
    type:
    - 'null'
    - type: enum
      symbols: [linear, circular]
    inputBinding: {position: 7, prefix: --feeds}
  solset:
    doc: Only this solset (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 8}
  soltab:
    doc: Only this soltab (H5parm).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 9}
  term:
    doc: Only this term (QuartiCal).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 10}
  direction:
    doc: Only this direction or cluster (H5parm, QuartiCal, SAGECal, killMS).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 11}
  spw:
    doc: Only this spectral window (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 12}
  field:
    doc: Only this field, by name or id (QuartiCal, CASA table).
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 13}
  per_scan:
    doc: Keep scans apart (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 14, prefix: --per-scan}
  join_fields:
    doc: Treat the selected fields as one series (QuartiCal, CASA table).
    type: ['null', boolean]
    inputBinding: {position: 15, prefix: --join-fields}
  clusters:
    doc: The cluster file, which hybrid clusters need (SAGECal).
    type: ['null', File, Directory]
    inputBinding: {position: 16, prefix: --clusters}
  overwrite:
    doc: Replace an existing output.
    type: ['null', boolean]
    inputBinding: {position: 17, prefix: --overwrite}
  html_report:
    doc: Also write an HTML page that plots each station before and after.
    type: ['null', string]
    inputBinding: {position: 18, prefix: --report}
  max_flagged:
    doc: If more than this share of the output, from 0 to 1, is flagged, write nothing and exit with code
      3.
    type: ['null', double]
    inputBinding: {position: 19, prefix: --max-flagged}
  dry_run:
    doc: Check the input and the options, and write nothing.
    type: ['null', boolean]
    inputBinding: {position: 20, prefix: --dry-run}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 21, prefix: --threads}
  memory:
    doc: How much memory to use. Solutions that do not fit go to a scratch file.
    type: ['null', string]
    inputBinding: {position: 22, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 23, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 24, prefix: --quiet}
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
