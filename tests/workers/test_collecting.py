import gc

import pytest

from fuzzyenoq.workers.collecting import RARE_THRESHOLD, rare_collections


@pytest.mark.parametrize(("own", "inside"), [(700, RARE_THRESHOLD), (0, 0), (10**6, 10**6)])
def test_the_users_threshold_comes_back(own, inside):
    before = gc.get_threshold()
    try:
        gc.set_threshold(own)
        with rare_collections():
            with rare_collections():
                pass
            assert gc.get_threshold()[0] == inside
        assert gc.get_threshold()[0] == own
    finally:
        gc.set_threshold(*before)
