# Written by `make workflows` from the command's options. Do not edit.
cwlVersion: v1.2
class: CommandLineTool
doc: Measure how two files differ, whatever their frames.
baseCommand: [jonesinterp, compare]
stdout: compare.report
requirements:
  ShellCommandRequirement: {}
hints:
  ResourceRequirement: {coresMin: $(inputs.threads), ramMin: $(inputs.memory_mib)}
arguments:
- {position: -1, prefix: --threads, valueFrom: $(runtime.cores)}
- {position: -1, prefix: --memory, valueFrom: \$(($(inputs.memory_mib) - 512))MiB, shellQuote: false}
inputs:
  first:
    type: [File, Directory]
    inputBinding: {position: 0}
  second:
    type: [File, Directory]
    inputBinding: {position: 1}
  like:
    doc: Take the frequencies, times and station names that INPUT lacks from these data.
    type: ['null', File, Directory]
    inputBinding: {position: 2, prefix: --like}
  solset:
    doc: 'H5parm: only this solset.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --solset}
    inputBinding: {position: 3}
  soltab:
    doc: 'H5parm: only this soltab.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --soltab}
    inputBinding: {position: 4}
  term:
    doc: 'QuartiCal: only this term.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --term}
    inputBinding: {position: 5}
  direction:
    doc: 'H5parm, QuartiCal, SAGECal, killMS: only this direction or cluster.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --direction}
    inputBinding: {position: 6}
  spw:
    doc: 'QuartiCal, CASA table: only this spectral window.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --spw}
    inputBinding: {position: 7}
  field:
    doc: 'QuartiCal, CASA table: only this field, by name or id.'
    type:
    - 'null'
    - type: array
      items: string
      inputBinding: {prefix: --field}
    inputBinding: {position: 8}
  per_scan:
    doc: 'QuartiCal, CASA table: keep scans apart.'
    type: ['null', boolean]
    inputBinding: {position: 9, prefix: --per-scan}
  join_fields:
    doc: 'QuartiCal, CASA table: treat the selected fields as one series.'
    type: ['null', boolean]
    inputBinding: {position: 10, prefix: --join-fields}
  clusters:
    doc: 'SAGECal: the cluster file, which hybrid clusters need.'
    type: ['null', File, Directory]
    inputBinding: {position: 11, prefix: --clusters}
  threads:
    doc: 'The cores to reserve and use. [default: those that the runner gives, usually 1]'
    type: ['null', int]
    inputBinding: {position: 12, prefix: --threads}
  memory:
    doc: The memory budget. What does not fit goes to a scratch file.
    type: ['null', string]
    inputBinding: {position: 13, prefix: --memory}
  json:
    doc: Print the report as one line of JSON on stdout.
    type: ['null', boolean]
    inputBinding: {position: 14, prefix: --json}
  quiet:
    doc: Print no messages, only warnings and errors.
    type: ['null', boolean]
    inputBinding: {position: 15, prefix: --quiet}
  memory_mib: {doc: 'The MiB to reserve. The memory budget is 512 MiB less, unless `memory` is given.',
    type: int, default: 1536}
outputs:
  report: {type: stdout}
