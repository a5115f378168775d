"""A notebook shows solutions as a table, and a figure at once."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import jonesinterp
from jonesinterp import Solutions
from tests.release.recording.inputs import write_tec
from tests.support.paths import SAMPLES
from tests.support.samples import MAKERS, make_sample

pytestmark = pytest.mark.slow

# Runs cells as a notebook's kernel does, and prints the types of picture that each one showed.
SESSION = """
import json, sys
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell

shown = []

def show(data):
    shown[-1].append(sorted(set(data) - {"text/plain"}))

class LastExpression(DisplayHook):
    def write_output_prompt(self):
        pass
    def write_format_data(self, data, metadata=None):
        show(data)

class Displayed(DisplayPublisher):
    def publish(self, data, *arguments, **keywords):
        show(data)

class Kernel(InteractiveShell):
    def enable_gui(self, gui=None):
        pass

shell = Kernel.instance(displayhook_class=LastExpression, display_pub_class=Displayed)
for cell in sys.argv[1:]:
    shown.append([])
    shell.run_cell(cell, store_history=True).raise_error()
print(json.dumps(shown))
"""


def rows(solutions):
    table = ElementTree.fromstring(solutions._repr_html_())
    assert {element.tag for element in table.iter()} <= {
        *("table", "thead", "tbody", "tr", "th", "td", "span")
    }
    return {row[0].text: "".join(row[-1].itertext()) for row in table.iter("tr")}


def test_the_table_describes_the_solutions():
    (gains,) = jonesinterp.read(SAMPLES / "gains.cal", fields="POLCAL", spws=0)
    found = rows(jonesinterp.smooth(gains, max_error=0.4))
    assert found["field"] == "POLCAL"
    assert found["slots"] == "20, 2020-03-01 07:00:49 to 2020-03-01 07:24:25 UTC, every 24 s"
    assert found["channels"] == "1, 4830 MHz"
    assert (found["flagged"], found["wholly flagged"]) == ("10.0%", "ea12")
    assert found["made by"] == "jonesinterp.smooth(max_error=0.4)"
    assert "expected error" in found


@pytest.mark.parametrize("name", MAKERS)
def test_every_format_has_a_table(tmp_path, name):
    solutions = jonesinterp.read(make_sample(name, tmp_path))[0]
    found = rows(solutions)
    assert found["slots"].startswith(f"{len(solutions.times)}, ")
    assert found["channels"].startswith(f"{len(solutions.freqs)}, ")


def test_parameters_are_named(tmp_path):
    (tec,) = jonesinterp.read(write_tec(tmp_path / "tec.h5"))
    assert rows(tec)["values"].startswith("tec")


def test_text_from_a_file_stays_text(solutions):
    names = ["<script>alert(1)</script>", "a&b", "$x$", "\x1b[2J", "</table>"]
    arrays = solutions.jones, solutions.times, solutions.freqs
    found = rows(Solutions.from_jones(*arrays, stations=names, name="<img src=x>"))
    assert found["stations"] == "5: <script>alert(1)</script>, a&b, $x$, \\x1b[2J, </table>"
    assert "Solutions <img src=x>" in found


def test_a_figure_shows_once_with_or_without_pyplot(source, tmp_path):
    cells = [
        f"import sys, jonesinterp; (gains,) = jonesinterp.read({str(source)!r}); gains",
        "jonesinterp.plot(gains, station=gains.stations[1])",
        "assert 'matplotlib.pyplot' not in sys.modules",
        "import matplotlib.pyplot as plt; plt.plot([1, 2]);",
        "jonesinterp.plot(gains, station=gains.stations[1])",
        "figure = jonesinterp.plot(gains, station=gains.stations[1])",
    ]
    environment = os.environ | {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "IPYTHONDIR": str(tmp_path),
    }
    printed = subprocess.check_output([sys.executable, "-c", SESSION, *cells], env=environment)
    picture = [["image/png"]]
    assert json.loads(printed) == [[["text/html"]], picture, [], picture, picture, []]
