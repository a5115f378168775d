"""Draw random sky models that DP3 can solve, over the whole of its syntax."""

import math
import random

SEPARATORS = [",", ", ", " , ", ",\t", " ", "  ", ";", " | ", "/"]
# The columns that have no bearing on positions, each with the values that it may take.
OTHER_COLUMNS = {
    "Type": ["POINT", "point", "Gaussian", "'POINT'"],
    "RefType": ["J2000"],
    "Q": ["0", "-1e-2"],
    "Category": ["1", "2"],
    "LogarithmicSI": ["true", "false"],
    "SpectralIndex": ["[]", "[-0.7]", "[-0.7, 0.1]", "[ -0.7 , 0.1 , 0 ]", "-0.8"],
    "MajorAxis": ["10", "2.5e1"],
    "Unknown_1": ["7", "'8.5'"],
    "dummy": ["words", "'a, b; c'", "[[1, 2], [3 | 4]]", "n#3", '"it\'s"'],
}
NAMES = ["p{}", "Patch_{}", "3C{}.1", "J{}-12", "'my patch {}'", '"a;b {}"', "f#{}", "format{}"]
RADIANS_PER_UNIT = {
    "": 1,
    "rad": 1,
    "mrad": 1e-3,
    "deg": math.pi / 180,
    "arcmin": math.pi / 180 / 60,
    "arcsec": math.pi / 180 / 3600,
    "mas": math.pi / 180 / 3600e3,
}
RADIANS_PER_TIME = {
    "d": math.tau,
    "h": math.tau / 24,
    "min": math.tau / 1440,
    "s": math.tau / 86400,
}


def number(rng, value):
    return rng.choice(["{:.7f}", "{:.9e}", "{:.8E}", "{!r}"]).format(value)


def sexagesimal(value):
    minutes, seconds = divmod(abs(value) * 3600, 60)
    return int(minutes // 60), int(minutes % 60), seconds


def whole_angle(rng, radians, is_ra):
    """Write an angle in one field. The shortest forms round it, which does no harm here."""
    if rng.random() < 0.4:
        units = RADIANS_PER_UNIT | (RADIANS_PER_TIME if is_ra else {})
        unit = rng.choice(list(units))
        return number(rng, radians / units[unit]) + unit
    if is_ra and rng.random() < 0.7:
        forms = ["{:02}:{:02}:{}", "{}h{}m{}s", "{}H{}M{}", "{}:{}", "{}:{}:", "{}h{}m", "{}h"]
        whole, minutes, seconds = sexagesimal(math.degrees(radians) / 15)
    else:
        forms = ["{:03}.{:02}.{}", "{}.{}.{}", "{}d{}m{}s", "{}D{}M{}S", "{}.{}.", "{}d{}m", "{}d"]
        whole, minutes, seconds = sexagesimal(math.degrees(radians))
    sign = "-" if radians < 0 else rng.choice(["", "+"])
    return sign + rng.choice(forms).format(whole, minutes, number(rng, seconds))


def angle_fields(rng, radians, names):
    """Return the fields of a coordinate whose columns have these names."""
    if names[0] in ("Ra", "Dec"):
        return {names[0]: whole_angle(rng, radians, names[0] == "Ra")}
    whole, minutes, seconds = sexagesimal(math.degrees(radians) / (15 if "h" in names[0] else 1))
    if radians < 0:
        whole, minutes, seconds = (-whole, minutes, seconds) if whole else (0, -minutes, -seconds)
    return dict(zip(names, (str(whole), str(minutes), number(rng, seconds)), strict=False))


def fluxes(rng):
    """Return the fluxes of a patch. With both signs, one outweighs the rest or they cancel."""
    sizes = [round(rng.uniform(0.1, 5), 3) for _ in range(rng.randint(1, 4))]
    negative = [-size for size in sizes]
    cancelling = [sizes[0], -sizes[0]]
    return rng.choice([sizes, sizes, negative, [40, *negative], [0, *sizes], [0, 0], cancelling])


def draw_rows(rng, ra_names, dec_names, has_patches):
    """Return the fields of each line by column, for a few patches anywhere on the sky."""

    def near(ra, dec):
        ra = math.fmod(ra + rng.uniform(-0.05, 0.05), math.tau)
        dec += rng.uniform(-0.05, 0.05)
        return angle_fields(rng, ra, ra_names) | angle_fields(rng, dec, dec_names)

    headings, sources = [], []
    for k in rng.sample(range(100), rng.randint(2, 6)):
        name = rng.choice(NAMES).format(k)
        centre = rng.choice([0, math.pi, rng.uniform(-3, 6)]), rng.choice([0, rng.uniform(-1, 1)])
        if not has_patches or rng.random() < 0.2:
            for _ in range(rng.choice([1, 1, 1, 2])):
                sources.append({"Name": name, "I": str(fluxes(rng)[0])} | near(*centre))
            continue
        for _ in range(rng.choice([1] * 7 + [2])):
            headings.append({"Patch": name} | (near(*centre) if rng.random() < 0.7 else {}))
        for j, flux in enumerate(fluxes(rng)):
            source = {"Name": f"s{k}_{j}", "Patch": name, "I": number(rng, flux)}
            sources.append(source | near(*centre))
    rng.shuffle(sources)
    return headings + sources


def draw_columns(rng):
    """Return the columns' names in their order, and those of the two coordinates."""
    ra = rng.choice([["Ra"]] * 4 + [["rah", "ram", "ras"], ["rad", "ram", "ras"], ["rad", "ram"]])
    dec = rng.choice([["Dec"]] * 4 + [["decd", "decm", "decs"], ["dech", "decm", "decs"]])
    names = ["Name", *ra, *dec, *rng.sample(list(OTHER_COLUMNS), rng.randint(0, 6))]
    names += [name for name in ("Patch", "I") if rng.random() < 0.85]
    rng.shuffle(names)
    return names, ra, dec


def draw_model(seed):
    """Return the text of a sky model."""
    rng = random.Random(seed)
    if rng.random() < 0.1:
        return model_without_column_names(rng)
    names, ra, dec = draw_columns(rng)
    rows = draw_rows(rng, ra, dec, "Patch" in names)
    usual = rng.choice(SEPARATORS)
    separators = [usual if rng.random() < 0.9 else rng.choice(SEPARATORS) for _ in names[1:]]
    # DP3 wants a reference frequency with a spectral index.
    template = rng.choice(["ReferenceFrequency=fixed'1e8', ", 'ReferenceFrequency = FIXED"1e8" '])
    lines = [""] * len(rows)
    for name, separator in zip(names, [*separators, ""], strict=True):
        values = OTHER_COLUMNS.get(name)
        default = None
        if separator and (values or name == "I") and rng.random() < 0.4:
            default = values[0] if values else "2.5"
        is_fixed = default and rng.random() < 0.5
        template += rng.choice([name, name.lower(), name.upper()])
        template += f"={'fixed' if is_fixed else ''}'{default}'" if default else ""
        template += separator
        for k, row in enumerate([] if is_fixed else rows):
            text = rng.choice(values) if values else row.get(name, "")
            if default and separator.strip() and rng.random() < 0.3:
                text = ""
            if not text and not separator.strip():  # blanks cannot mark an empty field
                text = "''" if name in ("Name", "Patch") else "0"
            lines[k] += text + separator
    heading = rng.choice(["FORMAT = {}", "format={}", " Format\t= {} ", "# ({}) = format"])
    endings = ["", "", " ", " # a comment, which isn't [read", " more words", "\n", "\n  # I, Q"]
    lines = [line + rng.choice(endings) for line in lines]
    if rng.random() < 0.2:
        lines.insert(rng.randrange(len(lines)), "FORMAT = Name, Dec, Ra")  # DP3 ignores it
    text = "\n".join([rng.choice(["", "# A model"]), heading.format(template), *lines])
    return (text + rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\r\n"]))


def model_without_column_names(rng):
    """Return a model with no FORMAT line, or with one that has only a separator."""
    heading, line = rng.choice(
        [
            ("# No format", "{Name}, POINT, {Ra}, {Dec}, {I}"),
            ("", "{Name}, GAUSSIAN, {Ra}, {Dec}, {I}, 0, 0, 0, 20, 10, 45 # a comment"),
            ("format = ;", "{Name}; POINT; J2000; {Ra}; {Dec}; {I}"),
        ]
    )
    rows = draw_rows(rng, ["Ra"], ["Dec"], has_patches=False)
    return "\n".join([heading, *(line.format(**row) for row in rows)])
