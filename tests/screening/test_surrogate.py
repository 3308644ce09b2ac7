import json

import numpy as np
import pandas as pd
import pytest
import xgboost

import hedgerow as hr
from hedgerow.screening.sobol import sobol_indices
from hedgerow.screening.surrogate import Surrogate, fit_surrogate

G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99])


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def sobol_g(x):
    return np.prod((np.abs(4 * x - 2) + G_WEIGHTS) / (1 + G_WEIGHTS), axis=1)


def ishigami_indices():
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance = first + second + both
    return np.array([first, second, 0]) / variance, np.array([first + both, second, both]) / variance


def sobol_g_indices():
    parts = 1 / (3 * (1 + G_WEIGHTS) ** 2)
    whole = np.prod(1 + parts)
    return parts / (whole - 1), parts * whole / (1 + parts) / (whole - 1)


CASES = [(ishigami, -np.pi, np.pi, *ishigami_indices()), (sobol_g, 0, 1, *sobol_g_indices())]


@pytest.mark.parametrize(("function", "low", "high", "first", "total"), CASES)
def test_the_estimator_gives_the_analytic_indices(function, low, high, first, total):
    quantiles = np.tile(low + (high - low) * (np.arange(512) + 0.5) / 512, (len(first), 1))
    found = sobol_indices(function, quantiles, np.arange(len(first)), 8192, seed=0)
    assert found["first"].to_numpy() == pytest.approx(first, abs=0.01)
    assert found["total"].to_numpy() == pytest.approx(total, abs=0.01)


@pytest.mark.parametrize(("function", "low", "high", "first", "total"), CASES)
def test_a_surrogate_gives_the_analytic_indices(function, low, high, first, total):
    inputs = pd.DataFrame(np.random.default_rng(0).uniform(low, high, (4000, len(first)))).add_prefix("x")
    found = fit_surrogate(inputs, pd.Series(function(inputs.to_numpy()))).sobol(2048).sort_values("parameter")
    assert found["r2"].min() > 0.97
    # The trees miss up to 3% of the variance, and the estimator adds about 0.01.
    assert found["first"].to_numpy() == pytest.approx(first, abs=0.04)
    assert found["total"].to_numpy() == pytest.approx(total, abs=0.04)


def runs(count, seed):
    random = np.random.default_rng(seed)
    inputs = pd.DataFrame(random.uniform(1, 3, (count, 3)), columns=["p[a,1]", "q", "idle"])
    p, q = inputs["p[a,1]"], inputs["q"]
    noisy = 10 * p + 0.2 * p**2 * random.normal(size=count)
    return inputs, pd.DataFrame({"noisy": noisy, "size": np.clip(4 * (p - q), 0, 2), "constant": 5.0})


@pytest.fixture(scope="module")
def surrogate():
    return fit_surrogate(*runs(2000, seed=0))


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_intervals_cover_fresh_runs_at_their_level(surrogate, level):
    inputs, targets = runs(4000, seed=1)
    inputs = inputs.clip(surrogate.ranges["low"], surrogate.ranges["high"], axis=1)
    found = surrogate.predict(inputs, level=level)
    covered = {
        name: targets[name].between(rows["low"], rows["high"]).mean()
        for name, rows in found.groupby("target")
    }
    allowed = 3 * np.sqrt(level * (1 - level) * (1 / 600 + 1 / 4000))  # 600 runs calibrate
    assert covered["noisy"] == pytest.approx(level, abs=allowed)
    assert covered["size"] >= level - allowed
    assert covered["constant"] == 1
    assert surrogate.fit["coverage"].iloc[0] == pytest.approx(0.9, abs=0.07)


def test_intervals_widen_with_the_noise_and_respect_a_cap(surrogate):
    found = surrogate.predict(pd.DataFrame({"p[a,1]": [1.1, 2.9]}, index=["calm", "wild"]))
    noisy, size = (found[found["target"] == name] for name in ("noisy", "size"))
    width = noisy["high"] - noisy["low"]
    assert width["wild"] > 2 * width["calm"]
    assert (size.loc["calm", "low"], size.loc["wild", "high"]) == (0, 2)


def test_one_what_if_leaves_the_rest_nominal(surrogate):
    found = surrogate.predict({"p[ a, 1 ]": 2.25}).set_index("target")["prediction"]
    size = 4 * (2.25 - surrogate.ranges.loc["q", "nominal"])
    assert found.to_dict() == pytest.approx(
        {"noisy": 22.5, "size": size, "constant": 5}, abs=0.6
    )  # the noise is 1


def test_leaving_the_training_range_warns(surrogate):
    with pytest.warns(hr.HedgerowWarning, match=r"Outside the training range.*q \(1"):
        found = surrogate.predict(pd.DataFrame({"q": [2, 3.5, None]}))
    assert found.groupby(level=0)["outside"].all().tolist() == [False, True, False]


def test_a_level_that_the_runs_cannot_support_warns(surrogate):
    with pytest.warns(hr.HedgerowWarning, match="Too few runs"):
        assert surrogate.predict({}, level=0.9999)["high"].iloc[0] == np.inf


@pytest.mark.parametrize(
    ("what_if", "message"),
    [
        ({"p[a,2]": 1}, r"Did you mean 'p\[a,1\]'"),
        ({"q": "high"}, "not a number"),
        ([1, 2], "expected a DataFrame"),
    ],
)
def test_bad_what_ifs_are_refused(surrogate, what_if, message):
    with pytest.raises(hr.InputError, match=message):
        surrogate.predict(what_if)


def test_a_saved_surrogate_is_the_same_and_xgboost_reads_it(surrogate, tmp_path):
    surrogate.save(tmp_path)
    loaded, inputs = Surrogate.load(tmp_path), runs(2000, seed=0)[0]
    pd.testing.assert_frame_equal(loaded.predict(inputs), surrogate.predict(inputs), check_exact=True)
    pd.testing.assert_frame_equal(loaded.sobol(64), surrogate.sobol(64), check_exact=True)
    assert xgboost.Booster(model_file=tmp_path / "trees-0.json").num_boosted_rounds() > 1


def test_a_missing_damaged_or_later_surrogate_is_refused(surrogate, tmp_path):
    with pytest.raises(hr.InputError, match="there is no surrogate"):
        Surrogate.load(tmp_path)
    surrogate.save(tmp_path)
    (tmp_path / "trees-1.json").write_text("{}")
    with pytest.raises(hr.InputError, match="damaged"):
        Surrogate.load(tmp_path)
    (tmp_path / "surrogate.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(hr.InputError, match="later than"):
        Surrogate.load(tmp_path)
