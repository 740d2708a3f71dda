"""The chain of ever smaller models, and the gains in it."""

from skbreaks.detectors.auto._evidence import Link, _inheriting
from skbreaks.detectors.auto._model import Errors, Intervention, Model
from skbreaks.detectors.auto.kalman._shapes import BLOCK, STEP

STEP_AT_296, STEP_AT_700 = (Intervention(row, STEP, row + 1, 1.0) for row in (296, 700))
BLOCK_AT_303 = Intervention(303, BLOCK, 330, 1.0)


def link(gains):
    return Link(Model(tuple(gains), Errors()), tuple(gains.values()))


def test_a_change_has_its_gain_in_the_smaller_model():
    larger = link({STEP_AT_296: -2.0, STEP_AT_700: 30.0})
    larger = _inheriting(larger, link({STEP_AT_700: 35.0}))
    assert larger.gains == (-2.0, 35.0)


def test_a_model_stays_insignificant_if_a_neighbour_turns_into_its_weakest_change():
    larger = link({STEP_AT_296: 80.0, BLOCK_AT_303: -49.0, STEP_AT_700: 900.0})
    larger = _inheriting(larger, link({BLOCK_AT_303: 45.0, STEP_AT_700: 950.0}))
    assert larger.gains == (-49.0, 45.0, 950.0)
