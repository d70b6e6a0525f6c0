"""Real studies, each with the options that its analyst would give."""

import sklsurv_lb as slb

LUNG = {"time": "time", "event": "status", "event_value": 2, "unit": "days", "event_name": "death"}
SEX = {"sex": "Sex", "sex:1": "Men", "sex:2": "Women", "age": "Age", "ph.ecog": "ECOG score"}
GBSG2 = {"time": "time", "event": "cens", "event_value": 1, "group": "horTh", "unit": "days"}
GBSG2 |= {"show_unit": "years", "event_name": "recurrence"}
THERAPY = {"horTh": "Hormonal therapy", "horTh:yes": "Tamoxifen", "horTh:no": "No tamoxifen"}
THERAPY |= {"age": "Age", "pnodes": "Positive nodes", "tgrade": "Grade", "menostat": "Menopause"}
AGES = {"time_scale": "age", "unit": "years", "event_name": "death"}
# A file of the reference data, or a loader of lifelines or of this library, and the options.
STUDIES = {
    "lung": ("lung", LUNG | {"group": "sex", "covariates": "age,ph.ecog", "label": SEX}),
    "lung, adjusted": (
        "lung",
        LUNG | {"group": "sex", "covariates": "age", "adjusted": True, "at": 365, "label": SEX},
    ),
    "veteran": (
        "veteran",
        {"time": "time", "event": "status", "group": "trt", "covariates": "karno,prior"},
    ),
    "gbsg2, spline": (
        "load_gbsg2",
        GBSG2 | {"formula": "ns(age, df=3) + C(tgrade) + log(pnodes)", "label": THERAPY},
    ),
    "gbsg2, subgroups": (
        "load_gbsg2",
        GBSG2 | {"formula": "horTh * menostat + pnodes", "label": THERAPY},
    ),
    "rossi": (
        "load_rossi",
        {"time": "week", "event": "arrest", "group": "fin", "covariates": "age,prio"}
        | {"unit": "weeks", "event_name": "rearrest"},
    ),
    "flchain": (
        "flchain",
        {"time": "exit", "entry": "age", "event": "death", "group": "male", "covariates": "lflc"}
        | AGES,
    ),
    "channing": (
        "load_channing",
        {"time": "exit", "entry": "entry", "event": "died", "group": "sex", "show_unit": "years"}
        | AGES
        | {"unit": "months"},
    ),
    "mgus2, two units": (
        "mgus2",
        {"entry": "age", "follow_up": "months", "follow_up_unit": "months", "start": 60}
        | {"event": "cause", "event_value": ["death", "pcm"], "time_scale": "age"},
    ),
    "mgus2, causes": (
        "mgus2",
        {"time": "months", "cause": "cause", "censored": "censor", "main_cause": "pcm"}
        | {"group": "sex", "covariates": "age", "fine_gray": True}
        | {"unit": "months", "show_unit": "years"},
    ),
    "abortion": (
        "abortion",
        {"time": "exit", "entry": "entry", "cause": "cause", "censored": "none", "main_cause": 3}
        | {"group": "group", "unit": "weeks"}
        | {"label": {"cause": {1: "induced abortion", 2: "live birth", 3: "miscarriage"}}},
    ),
    "heart": (
        "heart",
        {"time": "stop", "entry": "start", "event": "event", "id": "id", "group": "transplant"}
        | {"covariates": "age,surgery", "unit": "days"},
    ),
    "cgd": (
        "cgd",
        {"time": "tstop", "entry": "tstart", "event": "status", "group": "treat", "id": "id"}
        | {"unit": "days", "event_name": "infection"},
    ),
    "diabetic": (
        "diabetic",
        {"time": "time", "event": "status", "group": "trt", "cluster": "id", "covariates": "risk"}
        | {"unit": "months", "event_name": "blindness"},
    ),
    "bcos": (
        "bcos",
        {"left": "left", "right": "right", "group": "treatment", "unit": "months"}
        | {"event_name": "retraction"},
    ),
    "mhcps": (
        "mhcps",
        {"left": "Ui", "right": "Vi", "entry": "Ti", "group": "Zi"}
        | AGES
        | {"event_name": "loss of independence", "label": {"Zi": {0: "Women", 1: "Men"}}},
    ),
    "aids": (
        "aids_transfusion",
        {"time": "X", "entry": "U", "cutoff": "V", "unit": "months", "event_name": "AIDS"},
    ),
    "ebola": (
        "ebola",
        {"onset": "onset", "end": "tested", "weights": "cases", "event_name": "testing"},
    ),
    "incubation": (
        "incubation",
        {"onset": "exposed_from", "onset_latest": "exposed_to", "end": "ill_from"}
        | {"end_latest": "ill_to", "event_name": "illness", "unit": "days"},
    ),
    "trying": (
        "trying",
        {"time": "months", "design": "current-duration", "unit": "months"}
        | {"weights": "weight", "weight_kind": "survey"},
    ),
    "senators": (
        "load_senators",
        {"time": "exit", "entry": "entry", "event": "event", "unit": "years"},
    ),
}


def report_of(name, reference_path):
    source, options = STUDIES[name]
    if not source.startswith("load_"):
        return slb.analyze(reference_path(source), **options)
    if hasattr(slb.datasets, source):
        return slb.analyze(getattr(slb.datasets, source)(), **options)
    from lifelines import datasets

    return slb.analyze(getattr(datasets, source)(), **options)
