cwlVersion: v1.2
class: Workflow
doc: Smooth and fill many observations, each as a separate job.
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
steps:
  smooth:
    run: smooth.cwl
    scatter: inputs
    in:
      inputs: observations
      threads: threads
      memory_mib: memory_mib
      fill: {default: true}
      output: {valueFrom: smooth-$(inputs.inputs.basename)}
    out: [result]
