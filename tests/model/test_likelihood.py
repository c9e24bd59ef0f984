import numpy as np
import pytest
from scipy.stats import norm

from selbias.model.catalogue import Catalogue
from selbias.model.density import METHODS, log_density
from selbias.model.detectable import require_detectable
from selbias.model.detection import Detection, Statistic
from selbias.model.likelihood import GaussianLikelihood
from selbias.model.population import Intrinsic, Observed
from selbias.model.scenario import paper_model
from selbias.model.selection import GaussianSelection, StepSelection
from selbias.model.tabulated import TableSelection
from selbias.support.errors import InputError

RNG = np.random.default_rng(0)
ERRORS = {
    "equal": np.full(3000, 0.7),
    "two": RNG.choice([0.3, 1.0], 3000),
    "all different": RNG.uniform(0.3, 1.0, 3000),
}


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("f", [GaussianSelection(0, 2), StepSelection(-1)], ids=str)
@pytest.mark.parametrize("acts_on", ["true", "measured", "snr", Statistic(1, 0.5)], ids=str)
def test_every_shortcut_gives_the_plain_sum_over_events(errors, f, acts_on):
    catalogue = Catalogue(np.random.default_rng(1).gamma(2.0, size=3000), ERRORS[errors])
    detection, mu, sigma = Detection(f, acts_on), np.array([-1.0, 2.0]), np.array([0.5, 2.0])
    for method in METHODS:
        likelihood = GaussianLikelihood(catalogue, detection, method)
        events = catalogue.value[:, None], catalogue.sigma[:, None]
        plain = log_density(*events, mu, sigma, detection, method).sum(axis=0)
        assert likelihood(mu, sigma) == pytest.approx(plain, abs=1e-3)
        assert likelihood(mu[0], sigma[0]) == pytest.approx(plain[0], abs=1e-3)


def test_post_processing_is_the_papers_likelihood_in_the_observed_parameters():
    scenario = paper_model("narrow")
    catalogue = scenario.simulate(50, np.random.default_rng(2)).catalogue
    intrinsic = Observed(-1.5, 0.9).intrinsic(scenario.detection.selection)
    ours = GaussianLikelihood(catalogue, scenario.detection, "post-processing")
    papers = norm.logpdf(catalogue.value, -1.5, np.hypot(0.9, 1)).sum()
    assert ours(intrinsic.mu, intrinsic.sigma) == pytest.approx(papers)


def test_the_remap_undoes_selection_and_is_refused_where_it_cannot():
    selection = GaussianSelection(1.0, 2.0)
    back = Intrinsic(-2.0, 3.0).observed(selection).intrinsic(selection)
    assert (back.mu, back.sigma) == pytest.approx((-2, 3))
    with pytest.raises(InputError, match="cannot remap"):
        Observed(0.0, 2.0).intrinsic(selection)


def test_an_event_that_could_not_have_been_detected_is_named():
    catalogue = Catalogue([0.0, 2.0, -0.5], [1.0, 1.0, 1.0])
    require_detectable(catalogue, Detection(StepSelection(0), "true"))
    with pytest.raises(InputError, match=r"event 3 \(value -0.5.*never have been detected"):
        require_detectable(catalogue, Detection(StepSelection(0), "measured"))


@pytest.mark.parametrize("f", [StepSelection(3), TableSelection([3, 3], [0, 1])], ids=str)
def test_an_event_rounded_onto_the_threshold_counts_as_detected(f):
    likelihood = GaussianLikelihood(Catalogue([0.3, 2.1], [0.1, 0.7]), Detection(f, "snr"))
    assert np.isfinite(likelihood(1.0, 1.0))
