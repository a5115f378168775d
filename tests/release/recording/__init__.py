"""Describe the installed `jonesinterp`, to record a release or to compare today's code with one.

- `releases` lists the releases, and loads their records.
- `inputs` writes the small files that everything is run on.
- `surface` states facts about the options, the Python interface, the cabs and the CWL tools.
- `reports` states facts about the keys of JSON reports, and about what Python's verbs return.
- `facts` stores such facts briefly.
- `files` lists the commands whose outputs are kept, and reads those without the package.
- `values` computes the numbers that have one right answer.
- `record` writes a release's records.

To add a release, list it in `releases`, add the runs that show what is new to `reports` and
`files`, and run `record`. All of this must keep working with every release that is listed.
"""
