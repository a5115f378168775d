"""What the verbs are built from. Nothing here imports a verb's module.

To see how a verb is put together, read these in order:

- `settings` has the base classes: `Settings`, `Result`, and `Transformation` for a verb that writes
  solutions.
- `capabilities` has the protocols that such a verb takes only if it needs them.
- `representations` lets a verb that is written for gains work on parameters and leakage too.

Options that several verbs have are declared and checked once, in classes that they inherit:

- `gaps` says how long a gap may be bridged.
- `error_bars` says whether errors are written, and how large one may be.
- `scope` limits the changes to some stations, times and frequencies.
- `fitting` adds the statistical model's options to those three, and runs the model.

`outliers` runs that model only for its outliers, and `rules` reports what a verb's rules did.

`reference_choice` picks the station of a frame that leaves that open.

The rest measures and shows solutions:

- `difference` measures how far two sets of solutions are apart, whatever their frames.
- `views` prepares solutions for a picture.

Other packages may import `capabilities`, `difference`, `error_bars`, `fitting`, `gaps`, `outliers`,
`reference_choice`, `representations`, `rules`, `scope`, `settings` and `views`.
"""
