import itertools

import numpy as np

from invenv.policies import StateGrid


def test_states_are_numbered_in_order():
    grid = StateGrid(np.array([-2, 0, 0]), np.array([4, 2, 3]), 4)
    box = itertools.product(range(-2, 5), range(3), range(4))
    expected = [list(state) for state in box if sum(state) <= 4]
    assert grid.size == len(expected) and grid.states().tolist() == expected
    assert grid.numbers(grid.states(5, 9)).tolist() == [5, 6, 7, 8]
    assert grid.numbers(np.array([[-9, 0, 0], [4, 2, 0]])).tolist() == [0, -1]
