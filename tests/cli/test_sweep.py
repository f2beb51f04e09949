"""`kinegraph sweep`."""

import pytest


def test_positions_rates_and_exit_statuses(cli):
    result = cli("sweep", "four-bar", "--to", "90deg", "--steps", 3, "--speed", 2, "--json").json
    assert result["range"] is None
    assert result["points"]["B"][3] == pytest.approx([-0.08, 0.06])
    assert result["velocities"]["B"][0] == pytest.approx([-0.16, 0.12])
    assert cli("sweep", "four-bar", "--input", "D", "--to", 3).status == 3
    assert cli("sweep", "truss5").status == 2
