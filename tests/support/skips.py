"""Say how many tests were skipped and why, summed over the JUnit reports given as arguments."""

import sys
from collections import Counter
from xml.etree import ElementTree


def summary(reports):
    cases = [case for report in reports for case in ElementTree.parse(report).iter("testcase")]
    reasons = Counter(
        skip.get("message")
        for case in cases
        for skip in case.iter("skipped")
        if skip.get("type") != "pytest.xfail"  # JUnit files these as skips, but they ran
    )
    lines = [f"{count:5d}  {reason}" for reason, count in reasons.most_common()]
    return "\n".join([f"Skipped {reasons.total()} of {len(cases)} tests.", *lines])


if __name__ == "__main__":
    print(summary(sys.argv[1:]))
