"""Each verb that writes solutions, with the options that it needs."""

VERBS = [
    ["smooth"],
    ["fill"],
    ["align"],
    ["flag"],
    ["adjust", "--normalise", "station"],
    ["average", "--time", "2slots"],
    ["regrid", "--time-step", "0.5slots"],
]
