"""`calibrate` with mistyped settings, and copies of its result. The data are synthetic."""

import copy
import gc
import pickle

import cryoval
import numpy as np
import pandas as pd
import pytest

X = np.linspace(1, 10, 12)
DATA = pd.DataFrame({"x": X, "y": 1 + 2 * X + 0.1 * np.sin(9 * X), "run": list("aabbccddeeff")})


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"loss": "hubber"}, "loss: .*'linear', 'huber' or 'cauchy'"),
        ({"evidence": "measurd"}, "evidence: .*'measured', 'design' or 'synthetic'"),
        ({"scatter": "no"}, "scatter: .*boolean"),
        ({"offsets": "none"}, "offsets: .*boolean"),
        ({"hold_out": "rn"}, "hold_out: .*Did you mean 'run'"),
        ({"fit": {"a": {"strat": 1}}}, "fit.a.strat: .*Did you mean 'start'"),
        ({"fit": {"a": {"prior": {"valu": 1}}}}, "Did you mean 'value'"),
        ({"fit": {"a": 3}}, "A starting value goes in starts"),
        ({"uncertainties": {"y": {"uncertanty": 1}}}, "Did you mean 'uncertainty'"),
        ({"uncertainties": 0.1}, "uncertainties must be a dictionary"),
        ({"constants": {"a": {"valu": 1}}}, "Did you mean 'value'"),
        ({"starts": [1, 2]}, "starts must be a dictionary"),
        ({"bounds": [(0, 1)]}, "bounds must be a dictionary"),
        ({"units": {"x": 3}}, "the unit of x must be text"),
        ({"rivals": ["a"]}, "rivals must be a dictionary"),
        ({"rivals": {"r": {"model": "a * x", "starts": 3}}}, "starts must be a dictionary"),
    ],
)
def test_a_mistyped_setting_gets_a_message_that_names_the_choices(settings, said):
    with pytest.raises(cryoval.InputError, match=said) as raised:
        cryoval.calibrate(DATA, "a + b * x", "y", **settings)
    assert ".toml" not in str(raised.value)


@pytest.mark.parametrize(
    ("model", "duplicate"),
    [
        ("a + b * x", copy.copy),
        (lambda x, a=0, b=1: a + b * x, copy.deepcopy),
        (lambda x, a=0, b=1: a + b * x, lambda result: pickle.loads(pickle.dumps(result))),
    ],
)
def test_a_copy_works_when_the_original_is_gone(model, duplicate):
    original = cryoval.calibrate(DATA, model, "y", hold_out="run")
    folder, copied = original._root, duplicate(original)
    del original
    gc.collect()
    assert not folder.exists()
    line = np.polyfit(DATA["x"], DATA["y"], 1)
    assert copied.predict({"x": 4}).outputs["y"].value == pytest.approx(np.polyval(line, 4))
    assert copied.score.outputs["y"].held_out.rmse < 0.2
