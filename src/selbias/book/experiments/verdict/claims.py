"""Each claim of the paper, as one function from the campaigns' results to its test.

A function is given the run `claims`, and the run `figaro-campaign`. Each holds arrays named
CAMPAIGN/METHOD, with one row for each catalogue.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import quad

from selbias.book.build.results import Run
from selbias.book.experiments.mixture_weights import weight_coverage
from selbias.book.experiments.verdict.beyond import BEYOND
from selbias.book.experiments.verdict.criteria import (
    AGREES,
    CALIBRATED,
    COVERS,
    EQUIVALENT,
    SMALL_BIAS,
    shifts_in_sd,
)
from selbias.book.experiments.verdict.judgement import Claim, Evidence, LoadRun, judge
from selbias.book.experiments.verdict.trials import FRACTIONS, MISJUDGED_WIDTH, MIXTURE_EVENTS
from selbias.diagnostics.bias import forecast
from selbias.model.density import Method, log_density
from selbias.model.scenario import GAUSSIAN_MODELS, paper_model
from selbias.model.selection import GaussianSelection
from selbias.support.arrays import Array

_NO_CORRECTION = "No correction"
_MISJUDGED = f"A selection function taken to be {MISJUDGED_WIDTH - 1:.0%} too wide"
_SMALL_ERRORS = (
    "the errors are small for the catalogue's size, which means that the forecast bias is under "
    f"{SMALL_BIAS:g} standard deviation"
)
# The values at which formulas are compared with integrals.
_POINTS = np.array([-3.0, -1.0, 0.5])


def observed(run: Run, figaro: Run) -> Claim:
    return Claim(
        "observed",
        "Observed = intrinsic × p_det",
        "The observed distribution is the intrinsic one times the selection function (Eqs. 1–3, "
        "7).",
        "distributions",
        CALIBRATED,
        Evidence(
            "Detected true values in that product, one from each catalogue",
            run["event-true/observed"],
        ),
        Evidence("The same values in the intrinsic distribution", run["event-true/intrinsic"]),
    )


def closed_form(run: Run, figaro: Run) -> Claim:
    model = paper_model("equal")
    truth = model.population
    p_det = model.detection.selection
    assert isinstance(p_det, GaussianSelection)
    alpha, _ = quad(lambda theta: p_det(theta) * truth.pdf(theta), -20, 20)
    product = p_det(_POINTS) * truth.pdf(_POINTS) / alpha
    seen = truth.observed(p_det)
    there_and_back = [
        seen.pdf(_POINTS) / product,
        seen.intrinsic(p_det).pdf(_POINTS) / truth.pdf(_POINTS),
    ]
    return Claim(
        "closed-form",
        "A closed form can be remapped",
        "A Gaussian times a Gaussian has a closed form, whose parameters can be remapped (Eqs. "
        "4, 14–19).",
        "distributions",
        AGREES,
        Evidence("The closed form, and its remap", np.column_stack(there_and_back)),
        Evidence(
            "The observed parameters taken for the intrinsic ones",
            seen.pdf(_POINTS) / truth.pdf(_POINTS),
        ),
    )


def approximant(run: Run, figaro: Run) -> Claim:
    return Claim(
        "approximant",
        "An approximant can be divided",
        "A flexible approximant of the observed distribution can be divided by the selection "
        "function (Eqs. 5, 6).",
        "mixtures",
        COVERS,
        Evidence(
            f"FIGARO, divided, on {_setting(figaro, 'precise')}",
            figaro["precise/post-processing/held"],
        ),
        Evidence("The same draws, not divided", figaro["precise/uncorrected/held"]),
        remark=_width_remark(figaro, "precise"),
        recorded=True,
    )


def functional_form(run: Run, figaro: Run) -> Claim:
    return Claim(
        "functional-form",
        "Only a wrong form causes bias",
        "The bias that Essick and Fishbach found in the merger rate's evolution comes from "
        "fitting the wrong functional form, and a right form or a good approximant avoids it "
        "(section 2.1).",
        "simulated-search",
        CALIBRATED,
        Evidence(
            "Post-processing with exactly the right form, on a survey whose threshold acts on "
            "the noisy data",
            run["survey-shared/post-processing"],
        ),
        Evidence(_NO_CORRECTION, run["survey-shared/uncorrected"]),
        alternative=Evidence("The in-likelihood formula", run["survey-shared/in-likelihood"]),
        remark="A wrong form does bias a fit, as Fig. 5 shows. This tests whether that is the "
        "whole cause. The survey is our own, of the same kind as theirs, and it breaks the "
        "assumption that the paper states in section 2.3.",
    )


def in_likelihood(run: Run, figaro: Run) -> Claim:
    return Claim(
        "in-likelihood",
        "Eq. 12 is unbiased",
        "The in-likelihood formula is the likelihood of a catalogue (Eqs. 8–12).",
        "two-limits",
        CALIBRATED,
        Evidence("With selection on the measured value", run["drawn-measured/in-likelihood"]),
        Evidence(_NO_CORRECTION, run["drawn-measured/uncorrected"]),
        condition="the data decide detection, as the paper states",
        without=(Evidence("With selection on the true value", run["drawn-true/in-likelihood"]),),
    )


def post_processing(run: Run, figaro: Run) -> Claim:
    return Claim(
        "post-processing",
        "Post-processing is unbiased",
        "Fitting the observed distribution, and correcting afterwards, is unbiased (Eq. 13, and "
        "the abstract).",
        "two-limits",
        CALIBRATED,
        Evidence("With selection on the true value", run["drawn-true/post-processing"]),
        Evidence(_NO_CORRECTION, run["drawn-true/uncorrected"]),
        condition="detection is not correlated with the measurement, as the paper states",
        without=(
            Evidence("With selection on the measured value", run["drawn-measured/post-processing"]),
        ),
    )


def equivalence(run: Run, figaro: Run) -> Claim:
    def apart(campaign: str, method: str) -> Array:
        return shifts_in_sd(
            run[f"{campaign}/{method}"], run[f"{campaign}/post-processing"], run[f"{campaign}/sd"]
        )

    def recipes(campaign: str) -> Evidence:
        return Evidence(
            f"The two recipes, on {_setting(run, campaign)}", apart(campaign, "in-likelihood")
        )

    _require_small_errors(run, "answers-precise")
    return Claim(
        "equivalence",
        "Eqs. 12 and 13 are equivalent",
        "Post-processing is equivalent to the in-likelihood formula (the title and the "
        "introduction).",
        "validity",
        EQUIVALENT,
        recipes("answers-precise"),
        Evidence("No correction, against post-processing", apart("answers-precise", "uncorrected")),
        condition=f"{_SMALL_ERRORS}. We add this",
        without=(recipes("answers-million"), recipes("answers-noisy")),
        remark="At any error, post-processing equals the likelihood that keeps the selection "
        "function inside each event's integral. In that sense the equivalence is exact.",
    )


def footnote(run: Run, figaro: Run) -> Claim:
    def outcome(percentiles: Array) -> str:
        result = CALIBRATED.apply(percentiles.reshape(-1, 1))
        return f"{'passes' if result.passed else 'fails'} ({result.figure})"

    return Claim(
        "footnote",
        "The footnote's test works",
        "If the assumption holds, detected events' true values lie at uniform percentiles of their "
        "posteriors (footnote to section 2.3).",
        "two-limits",
        CALIBRATED,
        Evidence("Under a flat prior, one event from each catalogue", run["event-true/flat"]),
        Evidence("Posteriors half as wide as they should be", run["event-true/overconfident"]),
        condition="the posteriors have a suitable prior, such as a flat one for additive noise. "
        "We add this",
        without=(
            Evidence("With the intrinsic population as the prior", run["event-true/population"]),
        ),
        remark=f"Selection on the measured value {outcome(run['event-measured/flat'])} under the "
        f"flat prior, and {outcome(run['event-measured/population'])} under the population. "
        "Passing is not enough for post-processing to be right, and the footnote does not say "
        "that it is: the catalogues that one pooled selection function gets wrong, below, take "
        f"the same test, which {outcome(run['precision/events'])}.",
    )


def toy_likelihoods(run: Run, figaro: Run) -> Claim:
    from scipy.stats import norm, truncnorm

    def against_integral(
        name: str, density: Callable[..., Any], low: float, method: Method
    ) -> Array:
        model = paper_model(name)
        truth = model.population
        formula = np.exp(
            log_density(_POINTS, model.noise, truth.mu, truth.sigma, model.detection, method)
        )
        integrals = [
            quad(lambda t, x=x: norm.pdf(x, t, model.noise) * density(t), low, 30)[0]
            for x in _POINTS
        ]
        return formula / integrals

    def both(method: Method) -> Array:
        # The observed distributions of the equal model and of the truncated one.
        gaussian = against_integral("equal", norm(-1, 0.5**0.5).pdf, -20, method)
        step = against_integral("truncated", truncnorm(-1 / 3, np.inf, 0, 3).pdf, -1, method)
        return np.column_stack([gaussian, step])

    return Claim(
        "toy-likelihoods",
        "The toys' likelihoods are right",
        "The Gaussian toy has the likelihood of Eqs. 20–22, and the step's follows from Eqs. "
        "23–25.",
        "hard-threshold",
        AGREES,
        Evidence("Both closed forms", both("post-processing")),
        Evidence("The population blurred by the noise, with no selection", both("uncorrected")),
    )


def fig1(run: Run, figaro: Run) -> Claim:
    return Claim(
        "fig1",
        "Fig. 1: the remap finds the truth",
        "The remapped posterior of the narrow model is consistent with the truth (Fig. 1).",
        "gaussian",
        CALIBRATED,
        Evidence(f"Remapped, on {_setting(run, 'narrow')}", run["narrow/post-processing"]),
        Evidence("The remap left out", run["narrow/uncorrected"]),
    )


def fig2(run: Run, figaro: Run) -> Claim:
    held = np.hstack([figaro["noisy/remapped/held"], figaro["noisy/post-processing/held"]])
    return Claim(
        "fig2",
        "Fig. 2: three ways all recover it",
        "Remapping, dividing a Gaussian and dividing a mixture all recover the intrinsic "
        "distribution (Fig. 2).",
        "three-recipes",
        COVERS,
        Evidence(
            "The mean and the band of the first two, which are identical, and then FIGARO's, "
            f"on {_setting(figaro, 'noisy')}",
            held,
        ),
        Evidence("FIGARO's draws, not divided", figaro["noisy/uncorrected/held"]),
        remark=_width_remark(figaro, "noisy"),
        recorded=True,
    )


def fig3(run: Run, figaro: Run) -> Claim:
    return Claim(
        "fig3",
        "Fig. 3: the PP curves are uniform",
        "For all three models, the percentiles of the truth are uniform (Fig. 3).",
        "calibration",
        CALIBRATED,
        Evidence(
            "The worst of six curves, at the paper's size",
            _all_models(run, "pp", "post-processing"),
        ),
        Evidence("The remap left out", _all_models(run, "pp", "uncorrected")),
    )


def no_bias(run: Run, figaro: Run) -> Claim:
    return Claim(
        "no-bias",
        "No bias in far more trials",
        "Remapping leaves no bias in any of the three models (section 3.1).",
        "calibration",
        CALIBRATED,
        Evidence(
            "The worst of six curves, with truths drawn from the prior",
            _all_models(run, "many", "post-processing"),
        ),
        Evidence(_MISJUDGED, _all_models(run, "many", "misjudged")),
    )


def fig4(run: Run, figaro: Run) -> Claim:
    return Claim(
        "fig4",
        "Fig. 4: none in a million events",
        "A catalogue of a million events shows no bias (Fig. 4).",
        "calibration",
        CALIBRATED,
        Evidence(f"Remapped, on {_setting(run, 'million')}", run["million/post-processing"]),
        Evidence(_MISJUDGED, run["million/misjudged"]),
    )


def fig5(run: Run, figaro: Run) -> Claim:
    return Claim(
        "fig5",
        "Fig. 5: a hard cut can be undone",
        "Behind a step, a truncated Gaussian recovers the population, and a plain one does not "
        "(Fig. 5).",
        "hard-threshold",
        CALIBRATED,
        Evidence(
            f"The truncated Gaussian, on {_setting(run, 'truncated')}",
            run["truncated/post-processing"],
        ),
        Evidence("The plain Gaussian", run["truncated/uncorrected"]),
    )


def precision(run: Run, figaro: Run) -> Claim:
    return Claim(
        "precision",
        "Precision may affect detection",
        "Detection may be correlated with how precisely an event is measured (the summary).",
        "validity",
        CALIBRATED,
        Evidence("With each event's own selection function", run["precision/own"]),
        Evidence(_NO_CORRECTION, run["precision/uncorrected"]),
        condition="each event has the selection function for its own error. We add this",
        without=(Evidence("With one pooled function", run["precision/pooled"]),),
    )


def components(run: Run, figaro: Run) -> Claim:
    return Claim(
        "components",
        "App. A: the components' rule",
        "Each component of a mixture is corrected by one over its detected fraction (Appendix A).",
        "mixtures",
        COVERS,
        Evidence(
            "FIGARO at run time, with selection on the measured value, on "
            f"{_setting(figaro, 'measured')}",
            figaro["measured/run-time/held"],
        ),
        Evidence("FIGARO with no correction", figaro["measured/uncorrected/held"]),
        condition="the data decide detection, as for Eq. 12",
        without=(
            Evidence(
                "With selection on the true value, as in the paper", figaro["precise/run-time/held"]
            ),
        ),
        recorded=True,
    )


def weights(run: Run, figaro: Run) -> Claim:
    return Claim(
        "weights",
        "App. A: the weights' rule",
        "The weights follow a Dirichlet distribution of the corrected counts (Appendix A).",
        "mixture-weights",
        COVERS,
        Evidence("That rule, for a rarely detected component", run["weights/appendix"]),
        Evidence("The counts as they are", run["weights/uncorrected"]),
        alternative=Evidence("Observed weights, rescaled afterwards", run["weights/rescaled"]),
        remark="The rule has the right centre. Post-processing, the paper's main subject, does "
        "not use it. Summed over every possible count, its coverage is exactly "
        f"{weight_coverage(FRACTIONS, MIXTURE_EVENTS, 'appendix'):.1%}, from which these "
        "catalogues differ by chance.",
    )


def fig6(run: Run, figaro: Run) -> Claim:
    held = np.hstack([figaro["precise/post-processing/held"], figaro["precise/run-time/held"]])
    few = COVERS.apply(figaro["few/run-time/held"]).figure
    return Claim(
        "fig6",
        "Fig. 6: both find the truth",
        "Correcting afterwards and at run time are both consistent with the truth, at an error "
        "of 0.3 (Fig. 6).",
        "mixtures",
        COVERS,
        Evidence(
            "The mean and the band afterwards, and then both at run time, "
            f"on {_setting(figaro, 'precise')}",
            held,
        ),
        Evidence("FIGARO with no correction", figaro["precise/uncorrected/held"]),
        remark="The paper does not restate the number of events for this figure, so we keep that "
        f"of its others. On {_setting(figaro, 'few')}, the run-time variant has {few}.",
        recorded=True,
    )


def fig6_equivalence(run: Run, figaro: Run) -> Claim:
    def medians(prefix: str) -> Array:
        _, mean, _ = figaro[f"{prefix}/mean"].T
        _, width, _ = figaro[f"{prefix}/width"].T
        return np.column_stack([mean, width])

    def apart(case: str, method: str) -> Array:
        reference = f"{case}/post-processing"
        return shifts_in_sd(
            medians(f"{case}/{method}"), medians(reference), figaro[f"{reference}/sd"]
        )

    def variants(case: str) -> Evidence:
        return Evidence(
            f"FIGARO's two variants, on {_setting(figaro, case)}", apart(case, "run-time")
        )

    _require_small_errors(figaro, "few")
    return Claim(
        "fig6-equivalence",
        "Fig. 6: the two are equivalent",
        "The two corrections overlap almost perfectly, as their equivalence would have it (Fig. "
        "6).",
        "mixtures",
        EQUIVALENT,
        variants("few"),
        Evidence("No correction, against post-processing", apart("few", "uncorrected")),
        condition=f"{_SMALL_ERRORS}. We add this",
        without=(variants("precise"),),
        recorded=True,
    )


def threshold(run: Run, figaro: Run) -> Claim:
    return Claim(
        "threshold",
        "App. B: a threshold gives p_det",
        "A fixed threshold on noisy data gives a smooth chance of detection for each true value "
        "(Appendix B).",
        "detection-threshold",
        CALIBRATED,
        Evidence("The numbers of bursts detected, against that curve", run["bursts/smooth"]),
        Evidence("A curve twice as steep", run["bursts/steep"]),
    )


def real_search(run: Run, figaro: Run) -> Claim:
    return Claim(
        "real-search",
        "App. B: it stands for a search",
        "So selecting on true values can stand for a real search (Appendix B).",
        "simulated-search",
        CALIBRATED,
        Evidence(
            "Post-processing, when a second look measures each source",
            run["survey-fresh/post-processing"],
        ),
        Evidence(_NO_CORRECTION, run["survey-fresh/uncorrected"]),
        condition="the search's noise is not the measurement's, as section 2.3 requires",
        without=(
            Evidence("When the search's own data measure it", run["survey-shared/post-processing"]),
        ),
    )


def smooth_function(run: Run, figaro: Run) -> Claim:
    return Claim(
        "smooth-function",
        "App. B: same data, same fate",
        "A fixed threshold cannot give a smooth function of the measured value (Appendix B).",
        "detection-threshold",
        condition="the measured value is all of the data. We add this",
        remark="A fixed rule gives the same data the same answer, so there is nothing to test. "
        "If the value is only a summary of the data, the chapter's second exercise gives a "
        "smooth function.",
    )


CLAIMS = (
    observed,
    closed_form,
    approximant,
    functional_form,
    in_likelihood,
    post_processing,
    equivalence,
    footnote,
    toy_likelihoods,
    fig1,
    fig2,
    fig3,
    no_bias,
    fig4,
    fig5,
    precision,
    components,
    weights,
    fig6,
    fig6_equivalence,
    threshold,
    real_search,
    smooth_function,
)


def judge_claims(load_run: LoadRun) -> list[dict[str, Any]]:
    """Every entry of `verdict.json`: the paper's claims, and then our own findings."""
    run = load_run("claims")
    figaro = load_run("figaro-campaign")
    claims = [claim(run, figaro) for claim in CLAIMS] + [claim(load_run) for claim in BEYOND]
    return [judge(claim) for claim in claims]


def _setting(run: Run, campaign: str) -> str:
    setting = run.summary["settings"][campaign]
    return f"{setting['n_events']:,} events with errors of {setting['noise']:g}"


def _all_models(run: Run, campaign: str, method: str) -> Array:
    return np.hstack([run[f"{campaign}-{name}/{method}"] for name in GAUSSIAN_MODELS])


def _require_small_errors(run: Run, campaign: str) -> None:
    """A case that is to meet the condition of small errors must meet its one definition."""
    setting = run.summary["settings"][campaign]
    scenario = replace(paper_model("narrow"), noise=setting["noise"])
    bias = forecast(scenario, "in-likelihood").bias_in_sd(setting["n_events"])
    if bias is None or np.abs(bias).max() >= SMALL_BIAS:
        raise ValueError(f"the errors are not small for {_setting(run, campaign)}")


def _width_remark(figaro: Run, case: str) -> str:
    low, median, high = figaro[f"{case}/post-processing/width"].T
    truth = paper_model("narrow").population.sigma
    held = np.mean((low <= truth) & (truth <= high))
    return (
        "We do not judge the width, which depends on far tails where the prior and the range "
        f"decide. FIGARO's averages {median.mean():.2f} for a true {truth:g}, and its interval "
        f"holds the truth in {held:.0%} of the catalogues."
    )
