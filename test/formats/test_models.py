import json

import numpy as np
import pytest

from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.models import is_model_file, load_model, save_model
from support.recordings import motion

PLAIN = {
    "format": 1,
    "space": "R2",
    "weights": [1],
    "means": [[0.5, 0.25]],
    "covariances": [[[1, 0], [0, 2]]],
}


def test_a_saved_model_comes_back_to_the_bit(tmp_path):
    model = fit_mixture(motion(10)[1], components=2).shifted(-0.02)
    save_model(model, tmp_path / "new" / "model")
    loaded = load_model(tmp_path / "new" / "model")
    for key in ("space", "weights", "means", "covariances", "z_offset"):
        np.testing.assert_array_equal(getattr(loaded, key), getattr(model, key))
    assert is_model_file(tmp_path / "new" / "model")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_model_written_by_hand(tmp_path, encoding):
    (tmp_path / "model.json").write_text(json.dumps({**PLAIN, "note": "mine"}).upper(), encoding=encoding)
    assert load_model(tmp_path / "model.json").means.tolist() == [[0.5, 0.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps({**PLAIN, "format": 2}), "format 2.*upgrade"),
        (json.dumps({**PLAIN, "format": True}), "version number"),
        (json.dumps({**PLAIN, "means": [[0.5, None]]}), "means holds NaN"),
        (json.dumps({**PLAIN, "covariances": [[[1, 2], [2, 1]]]}), "not positive definite"),
        (json.dumps({"format": 1, "space": "R2"}), "no weights, means, covariances"),
        (json.dumps(PLAIN)[:-1] + ', "space": "R3"}', "given twice"),
        (json.dumps(PLAIN)[:-9], "not valid JSON"),
        ("[]", "not a model"),
        pytest.param("[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_refusals(tmp_path, text, cause):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InputError, match=rf"model\.json.*{cause}"):
        load_model(tmp_path / "model.json")
