"""The methods in words: plainly for any reader, and as a paragraph for a paper."""

from ..analysis.findings import SMOOTH_BAR, STATIONARITY_DOUBT, Findings, Regression
from ..diagnostics.support import FEWEST_IN_A_GROUP
from ..uncertainty.correction import FEW_CLUSTERS
from ..uncertainty.units import can_give_p_value
from . import family, population, rates
from .hypotheses import STATIONARITY, assumption_tests, cited, comparisons, primary_test, title
from .words import capital, condition, counted, joined, moment, ratio_name, units

_CHOSEN = ", a time chosen from the length of follow-up"


def plain_description(findings: Findings) -> str:
    """Say in everyday words how people came to be in the study, and what is done about it."""
    delayed = findings.delayed_entry
    estimator = findings.curve_methods.estimator
    also_delayed = " It also allows for people having joined late." if delayed else ""
    if estimator == "family":
        return family.plain_description(findings)
    if estimator == "vardi":
        return (
            "People were recruited after onset, so the long-lived had more chance of being in the "
            "study. The analysis corrects for that, and describes everybody who has an onset."
        )
    if estimator == "turnbull":
        return (
            "An event is known only to have happened between two visits. The analysis uses those "
            f"intervals as they are, and guesses no dates.{also_delayed}"
        )
    if estimator == "aalen_johansen":
        return (
            "Only a person's first event is counted, and it rules out the others. A cumulative "
            "incidence is the share who have that event first, with the others still acting."
            f"{also_delayed}"
        )
    if estimator == "efron_petrosian":
        when = "while the registry was open" if delayed else "before the registry closed"
        return (
            f"A case is in the study only because its event came {when}, so some times had more "
            "chance of being seen than others. The analysis corrects for that. It says nothing "
            "of people whose event comes later than any that could be seen, or never."
        )
    if "no_hidden_events" in findings.curve_methods.assumptions:
        return (
            "People were followed from randomisation, and some dropped out. The main test holds "
            "even if those who left were sicker or healthier, unless leaving hid their events."
        )
    if delayed:
        return (
            "People joined the study late, and anybody whose event came sooner was never seen. "
            "The analysis allows for that by counting each person only from entry."
        )
    if findings.reason.code == "no_entry":
        return "Everybody is taken to be followed from the start, so the curves are Kaplan-Meier's."
    return "Everybody was followed from the start, so the curves are Kaplan-Meier's."


def methods_paragraph(findings: Findings) -> str:
    """Return a paragraph for a paper, on what was in fact done."""
    sentences = _sample(findings)
    sentences.append(_CURVES[findings.curve_methods.estimator](findings))
    if given := condition(findings):
        sentences.append(f"Curves are conditional on {given}.")
    if findings.chosen_start is not None:
        sentences.append("That time was chosen because earlier risk sets were too small.")
    sentences += _tests(findings)
    sentences += _fixed_times(findings)
    if findings.regression is not None:
        sentences += _regression(findings, findings.regression)
    sentences += rates.methods_sentences(findings)
    sentences += population.methods(findings)
    sentences.append(
        "Intervals are at the 95% level, and p-values are not adjusted for multiple testing. "
        f"The analysis used sklsurv-lb {findings.version}."
    )
    return " ".join(sentences)


def _sample(findings: Findings) -> list[str]:
    events = counted(sum(group.events for group in findings.groups), "event")
    options = findings.options
    rows = findings.joined
    if rows is not None:
        events = f"{counted(rows.n_events, 'event')} in {rows.n_rows:,} start-stop rows"
    sentences = [f"We analysed {findings.n:,} {units(findings)}, with {events}."]
    if family.is_survey(findings):
        sentences = [f"We analysed the answers of {findings.n:,} {units(findings)}."]
    conditions = (
        options.listed("where") if findings.account is None else findings.account.conditions
    )
    if conditions:
        sentences.append(f"Only records with {joined(conditions)} were used.")
    if options.assumes_events:
        ends = "time" if options.onset is None else "end date within follow-up"
        sentences.append(f"There was no event indicator, so every {ends} was taken as an event.")
    if findings.reason.code == "no_entry":
        sentences.append("Everybody was taken to be followed from time 0.")
    if findings.has_repeats:
        sentences.append("Curves and tests of groups were of each subject's first event.")
    if findings.n_dropped:
        sentences.append(
            f"Records with missing or invalid values were excluded ({findings.n_dropped:,})."
        )
    if findings.options.has_survey_weights:
        sentences.append("Estimates used the sampling weights, and variances allowed for them.")
    return sentences


def _product_limit(findings: Findings) -> str:
    entry = ""
    if findings.delayed_entry:
        entry = ", with risk sets that allow for delayed entry (Tsai, Jewell and Wang 1987)"
    variance = "Greenwood's (1926) variance"
    if findings.options.has_survey_weights or findings.n_curve_clusters:
        variance = "the infinitesimal jackknife"
    return (
        f"Survival was estimated by the product-limit method (Kaplan and Meier 1958){entry}. "
        f"Pointwise intervals used {variance} on the log-log scale, and were inverted to give "
        "those of medians (Brookmeyer and Crowley 1982)."
    )


def _vardi(findings: Findings) -> str:
    combined = ""
    if findings.options.incident is not None:
        combined = " Incident cases were followed from onset, in the same likelihood (Vardi 1985)."
    return (
        "The sample was treated as length-biased, and survival in the population was estimated "
        f"by nonparametric maximum likelihood (Vardi 1989).{combined} {_bootstrap(findings)}"
    )


def _turnbull(findings: Findings) -> str:
    entry = ""
    if findings.delayed_entry:
        entry = ", allowing for delayed entry (Frydman 1994; Shen 2020)"
    return (
        "Event times were interval-censored, and survival was estimated by nonparametric "
        f"maximum likelihood (Turnbull 1976){entry}. {_bootstrap(findings)}"
    )


def _aalen_johansen(findings: Findings) -> str:
    entry = ", with risk sets that allow for delayed entry" if findings.delayed_entry else ""
    return (
        f"The {len(findings.causes)} causes were treated as competing risks. Cumulative incidence "
        f"was estimated by the method of Aalen and Johansen (1978){entry}, and pointwise "
        "intervals used the infinitesimal jackknife on the complementary log-log scale. "
        "Survival free of any event was estimated by the product-limit method (Kaplan and "
        "Meier 1958)."
    )


def _efron_petrosian(findings: Findings) -> str:
    truncation = "right-truncated"
    source = "Lynden-Bell 1971; Efron and Petrosian 1999"
    if findings.delayed_entry:
        truncation = "doubly truncated"
        source = "Efron and Petrosian 1999"
    is_robust = findings.options.has_survey_weights or findings.n_curve_clusters
    variance = "sandwich variance" if is_robust else "inverse information"
    return (
        f"Event times were {truncation}, and their distribution was estimated by nonparametric "
        f"maximum likelihood ({source}). Pointwise intervals used the {variance} on the logit "
        "scale, and gave those of medians (Woodruff 1952)."
    )


def _bootstrap(findings: Findings) -> str:
    within = " within groups" if len(findings.groups) > 1 else ""
    count = findings.resampling["n_resamples"]
    return f"Confidence intervals came from {count} bootstrap resamples of subjects{within}."


_CURVES = {
    "product_limit": _product_limit,
    "vardi": _vardi,
    "family": family.methods,
    "turnbull": _turnbull,
    "aalen_johansen": _aalen_johansen,
    "efron_petrosian": _efron_petrosian,
}


def _tests(findings: Findings) -> list[str]:
    sentences = []
    checks = assumption_tests(findings)
    if checks:
        checked = "The pattern of entry"
        if findings.has_windows:
            checked = "Independence of the times and their windows"
        sentences.append(f"{checked} was checked with {cited(checks)}.")
    if any(test.kind == "quasi_independence_cox" for test in checks):
        sentences.append("The two tests of independent entry were each judged at the 2.5% level.")
    if findings.options.design == "auto" and any(test.kind in STATIONARITY for test in checks):
        smooth = f", and the smooth test p > {SMOOTH_BAR:g}" if findings.is_since_0_4 else ""
        sentences.append(
            "Methods for length-biased data were to be used only if both tests of stationarity "
            f"gave p > {STATIONARITY_DOUBT:g}{smooth}."
        )
    if compared := comparisons(findings):
        sentences.append(f"Groups were compared with {cited(compared)}.")
    primary = primary_test(findings)
    if primary is not None and findings.tests_without_tiny:
        sentences.append(f"The primary test left out groups of under {FEWEST_IN_A_GROUP} subjects.")
    if primary is not None and len(compared) > 1:
        sentences.append(f"The {title(primary.kind, primary.stratified)} was the primary test.")
    return sentences


def _fixed_times(findings: Findings) -> list[str]:
    sentences = []
    has_test = any(test.kind == "cumulative_incidence" for test in findings.tests)
    if has_test and findings.incidence_tested_at is not None:
        time = moment(findings, findings.incidence_tested_at)
        chosen = _CHOSEN if findings.options.at is None else ""
        sentences.append(f"Incidences were compared at {time}{chosen}.")
    if findings.tau is not None:
        time = moment(findings, findings.tau)
        chosen = _CHOSEN if findings.options.tau is None else ""
        sentences.append(f"Mean survival was restricted to {time}{chosen}.")
    if findings.differences and findings.at:
        shares = "incidence and survival" if findings.causes else "survival"
        sentences.append(f"Intervals for differences in {shares} follow Newcombe (1998).")
    return sentences


def _regression(findings: Findings, regression: Regression) -> list[str]:
    options = findings.options
    model = _model(findings, regression)
    if options.strata:
        model += f", stratified by {joined(options.listed('strata'))}"
    sentences = [f"{capital(ratio_name(regression))}s came from {model}."]
    if regression.formula is not None:
        sentences.append(f"Its terms were {joined(regression.terms)}.")
    elif len(regression.terms) > 1:
        sentences.append(
            f"It was fitted to {joined(regression.terms)} together, and to each alone."
        )
    if regression.n is not None and regression.n < findings.n:
        sentences.append(f"It used the {regression.n:,} {units(findings)} with every covariate.")
    if findings.has_repeats:
        sentences.append("It used every event of a subject (Andersen and Gill 1982).")
    if regression.factor_tests:
        sentences.append("A factor of several levels had one overall Wald test.")
    if findings.causes:
        sentences.append("Each cause had its own model, in which the others censor.")
    if regression.n_clusters and not can_give_p_value(
        regression.n_clusters, len(regression.coefficients)
    ):
        sentences.append(f"The {regression.n_clusters} clusters were too few for standard errors.")
    elif regression.n_clusters:
        clusters = f"{regression.n_clusters:,} clusters ({options.cluster or options.id})"
        variance = _cluster_variance(regression, findings.is_since_0_4)
        sentences.append(f"Their standard errors allowed for {clusters} by {variance}.")
    if regression.proportionality:
        where = ""  # the test is of the partial likelihood, whichever gave the ratios
        if regression.rate != "hazard":
            where = ", in the model of Cox in reversed time"
        elif regression.likelihood == "composite" and findings.is_since_0_4:
            where = ", by the composite score with its robust variance"
        elif regression.likelihood != "partial":
            where = ", in the model with delayed entry"
        sentences.append(f"Proportionality was tested as by Grambsch and Therneau (1994){where}.")
        has_design = findings.options.has_survey_weights or findings.is_clustered
        if has_design and findings.is_since_0_4:
            design = "weights" if findings.options.has_survey_weights else "clusters"
            sentences.append(f"Its p-values allowed for the {design} (Rao and Scott 1984).")
    return sentences


def _model(findings: Findings, regression: Regression) -> str:
    if regression.likelihood == "partial":
        entry = " with delayed entry" if findings.delayed_entry else ""
        return f"Cox's (1972) model{entry}, with Efron's (1977) handling of ties"
    if regression.likelihood == "interval":
        entry = "; Pan and Chappell 2002" if findings.delayed_entry else ""
        return (
            "Cox's (1972) model for interval-censored times, by maximum likelihood (Finkelstein "
            f"1986{entry})"
        )
    if regression.likelihood == "accelerated":
        return "an accelerated failure time model of that family, with the same likelihood"
    if regression.likelihood == "reversed_spline":
        return (
            "a model of proportional reversed hazards, fitted by maximum likelihood given each "
            "window, with a spline in reversed time as its baseline (Royston and Parmar 2002; "
            f"{counted(regression.model.df, 'degree')} of freedom)"
        )
    likelihoods = {
        "composite": "composite partial likelihood (Huang and Qin 2012)",
        "full": "full likelihood (Qin, Ning, Liu and Shen 2011)",
    }
    return f"Cox's (1972) model for length-biased data, by {likelihoods[regression.likelihood]}"


def _cluster_variance(regression: Regression, corrects: bool) -> str:
    if not regression.n_jackknife_fits:
        is_corrected = corrects and regression.n_clusters < FEW_CLUSTERS
        corrected = ", corrected for their small number" if is_corrected else ""
        return f"the sandwich estimator (Lin and Wei 1989){corrected}"
    if regression.n_jackknife_fits < regression.n_clusters:
        return f"a jackknife over {regression.n_jackknife_fits} random sets of them"
    return "a jackknife over them"
