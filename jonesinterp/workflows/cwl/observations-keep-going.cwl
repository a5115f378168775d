cwlVersion: v1.2
class: Workflow
doc: >-
  Smooth and fill many observations, each as a separate job, and go on past those that fail.
  The run succeeds if any of them does, so check the output `failed`.
requirements:
  ScatterFeatureRequirement: {}
  StepInputExpressionRequirement: {}
inputs:
  observations:
    doc: H5parm files, SAGECal files or CASA tables, with different names.
    type: {type: array, items: [File, Directory]}
  threads: {type: int, default: 1}
  memory_mib: {type: int, default: 1536, doc: The MiB to reserve for each job.}
outputs:
  smoothed:
    type: {type: array, items: [File, Directory]}
    outputSource: smooth/result
    pickValue: all_non_null
  failed:
    doc: A file NAME.failed for each observation that failed, with the reason.
    type: File[]
    outputSource: smooth/failure
    pickValue: all_non_null
  summary:
    doc: How many failed, which, and why.
    type: File
    outputSource: summarise/summary
steps:
  smooth:
    run: try-smooth.cwl
    scatter: inputs
    in:
      inputs: observations
      threads: threads
      memory_mib: memory_mib
      fill: {default: true}
      label: {valueFrom: $(inputs.inputs.basename)}
      output: {valueFrom: smooth-$(inputs.inputs.basename)}
    out: [result, failure]
  summarise:
    in:
      failures: smooth/failure
    out: [summary]
    run:
      class: CommandLineTool
      doc: Write the summary, repeat it in the runner's log, and fail if every observation did.
      hints:
        ResourceRequirement: {ramMin: 512}
      baseCommand:
        - sh
        - -ec
        - |
          total=$1
          shift
          echo "$# of $total observations failed" | cat - "$@" >summary.txt
          cat summary.txt >&2
          [ $# -eq 0 ] || [ $# -lt "$total" ]
        - sh
      arguments: [$(inputs.failures.length)]
      inputs:
        failures:
          type: {type: array, items: ["null", File]}
          inputBinding: {position: 1}
      outputs:
        summary: {type: File, outputBinding: {glob: summary.txt}}
