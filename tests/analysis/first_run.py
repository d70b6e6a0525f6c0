"""Running `analyze` on a few lines of text, in which ``/`` separates rows."""

import io

import sklsurv_lb as slb


def run(text, **options):
    return slb.analyze(io.StringIO(text.replace(" / ", "\n")), **options).to_dict()


def warned(result):
    return " ".join(result["warnings"])


def median(result):
    return result["groups"]["all"]["median"]


ADTTE = " / ".join(
    [
        "STUDYID,USUBJID,PARAMCD,TRTP,AVAL,CNSR",
        *(f"S1,S1-{n},OS,A,{2 * n},{int(n in (3, 5))}" for n in range(1, 7)),
        *(f"S1,S1-{n},PFS,A,{n},0" for n in range(1, 7)),
    ]
)
