from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bpmm_core.layout.ring import Ring
from bpmm_core.layout.text import LETTER_WIDTH


def ring_of(n_regions, n_networks, letters=8):
    networks = [f"Network {region % n_networks}" for region in range(n_regions)]
    return Ring(SimpleNamespace(regions=[f"{n:x>{letters}}" for n in range(n_regions)], networks=networks))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.integers(4, 400), st.integers(1, 4), st.integers(3, 60), st.integers(240, 900), st.integers(240, 900)
)
def test_every_name_stays_in_the_frame(n_regions, n_networks, letters, width, height):
    rim = ring_of(n_regions, n_networks, letters).rim(width, height)
    for label in (one for one in rim.labels if one.align != "center"):
        start = complex(label.x, label.y) * rim.radius
        end = start * (1 + len(label.text) * label.size * LETTER_WIDTH / abs(start))
        assert abs(end.real) <= width / 2 and abs(end.imag) <= height / 2


def test_a_click_finds_the_arc_or_the_region_under_it():
    ring, rows, columns = ring_of(12, 3), np.array([0, 2]), np.array([7, 5])
    paths = ring.paths(rows, columns)
    np.testing.assert_allclose(paths[:, [0, -1]], ring.nodes[[[0, 7], [2, 5]]])
    found = [ring.at(point, rows, columns, 150, 400) for point in (*paths[:, 16], 1.1 * ring.nodes[4], 2)]
    assert found == [(0, 7), (2, 5), 4, None]
    assert ring.at(0, rows[:0], columns[:0], 150, 400) is None
