"""The heat pipe's viscous limit, and the skin between pipes."""

import numpy as np
import pytest
from cryoval.models.structure.heat_pipe import heat_pipe
from cryoval.models.structure.pipe_skin import heat_pipe_skin
from scipy.integrate import solve_bvp

SIGMA = 5.670374419e-8


def test_a_cool_pipe_is_held_to_busses_limit():
    """An independent calculation gives 0.014, 0.30 and 4.1 W, for an 11 mm bore and an effective 0.5 m."""
    pipe = heat_pipe.typical | {
        "evaporator_length": 0.5,
        "condenser_length": 0.5,
        "temperature": [600, 650, 700],
    }
    assert heat_pipe(**pipe)["heat_limit"] == pytest.approx([0.014, 0.30, 4.1], rel=0.04)
    assert heat_pipe(**pipe, viscous="ignored")["heat_limit"] == pytest.approx([2.8, 13, 49], rel=0.04)


@pytest.mark.parametrize(("flux", "pitch"), [(2.9e5, 0.0127), (2.9e5, 0.05), (2e4, 0.02)])
def test_the_skin_agrees_with_a_boundary_value_solver(flux, pitch):
    sheet, braze = 27 * 5e-4, 0.004

    def solved(span):
        x = np.linspace(0, span / 2, 40)
        found = solve_bvp(
            lambda x, y: np.array([y[1], (0.8 * SIGMA * y[0] ** 4 - flux) / sheet]),
            lambda middle, root: np.array([middle[1], root[0] - 1200]),
            x, np.array([1200 + 0 * x, 0 * x]), tol=1e-6,
        )  # fmt: skip
        return found.y[0, 0], -sheet * found.y[1, -1]

    (midway, share), (failed, more) = solved(pitch - braze), solved(2 * pitch - braze)
    direct = braze * (flux - 0.8 * SIGMA * 1200**4)
    found = heat_pipe_skin(
        **heat_pipe_skin.typical | {"heat_flux": flux, "pitch": pitch, "contact_width": braze}
    )
    names = ("midway_temperature", "failed_temperature", "pipe_load", "neighbour_load")
    expected = [midway, failed, direct + 2 * share, direct + share + more]
    assert [found[name] for name in names] == pytest.approx(expected, rel=1e-4)
