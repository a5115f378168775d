"""The cases: inputs that are made once, each with a function that runs a verb and scores it.

`case` has what all share, and `listing` collects them. `from_field`, `from_halves`, `from_limit`,
`from_score` and `from_tec` have the cases of the scorer of that name, with the same random draws
but no rivals. `harsh` has what the scorers lack. These modules import the scorers, whose folder
must be on the path first.
"""
