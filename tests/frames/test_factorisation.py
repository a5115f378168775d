"""The common phase and the polarisation part of a frame, kept or replaced apart."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jonesinterp
from tests.support.scenes import dagger, make_scene, random_frames, svd_polar, wrap

KINDS = ["full", "diagonal"]
TURNS_PER_HZ = 0.3 / 3e6  # of the cross-hand delay: 0.3 for each of 16 channels
RUNS = [
    ("align", {"frame": "auto"}),
    ("smooth", {"fill": True}),
    ("smooth", {"method": "mean", "time": "3slots", "fill": True}),
    ("average", {"time": "2slots"}),
    ("average", {"time": "4slots", "method": "robust"}),
    ("regrid", {"time_step": "0.4slots", "freq_step": "0.4chans"}),
]


def delayed(constant, times, freqs):
    """Give gains (station, 2, 2) a cross-hand delay, on a grid."""
    delay = np.exp(2j * np.pi * TURNS_PER_HZ * np.outer(freqs, [0, 1]))
    return np.broadcast_to(
        constant * delay[:, None, None], (len(times), len(freqs), *constant.shape)
    )


def calibrated(kind, slots=16, channels=16, noise=0.02, seed=0):
    """A scene with a cross-hand delay of many turns, in which only the common phase is random."""
    scene = make_scene(kind, slots, channels, noise=noise, seed=seed, scrambled=False)
    freqs = 120e6 + 3e6 * np.arange(channels)
    truth = delayed(scene.truth[0, 0], scene.times, freqs)
    phases = random_frames(np.random.default_rng(seed), (slots, channels), "scalar")
    jones = (truth + scene.jones - scene.truth) @ phases
    return replace(scene, truth=truth, jones=jones, freqs=freqs)


def common_phase(jones, truth):
    overlap = (truth.conj() * jones).sum((2, 3, 4), keepdims=True)
    return np.exp(1j * np.angle(overlap))


def polarisation_error(result, scene):
    """The worst slot's rms error, with only its common phase left free."""
    truth = delayed(scene.truth[0, 0], result.times, result.freqs) * ~result.flags[..., None, None]
    miss = result.jones - truth * common_phase(result.jones, truth)
    return np.sqrt((abs(miss) ** 2).mean((2, 3, 4)).max())


def chosen(scene):
    return jonesinterp.align(wrap(scene), frame="auto").notes["frame"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("verb", "options"), RUNS)
def test_calibrated_polarisation_is_kept_and_the_phase_made_continuous(kind, verb, options):
    scene = calibrated(kind).flagging(np.s_[5:7], np.s_[:, 8:11], np.s_[9:12, :, 0], np.s_[2, 3:6])
    result = getattr(jonesinterp, verb)(wrap(scene), **options)
    assert result.notes["frame"] == "continuous-phase"
    assert polarisation_error(result, scene) < 0.06
    both = ~(result.flags[1:] | result.flags[:-1])
    assert abs(np.diff(result.jones, axis=0))[both].max() < 0.3


@pytest.mark.parametrize("kind", KINDS)
def test_fill_gives_empty_slots_the_calibrated_polarisation(kind):
    scene = calibrated(kind).flagging(np.s_[5:7], np.s_[:, 8:11])
    result = jonesinterp.fill(wrap(scene))
    assert not result.flags.any()
    assert polarisation_error(result, scene) < 0.06


@pytest.mark.parametrize("kind", KINDS)
def test_directions_are_averaged_in_their_polarisation_frame(kind):
    scene = calibrated(kind)
    opposite = replace(scene, jones=-calibrated(kind, noise=0.03).jones)
    result = jonesinterp.average([wrap(scene), wrap(opposite)], over_directions=True)
    assert polarisation_error(result, scene) < 0.06


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(24, 1), (1, 24), (12, 2), (2, 12), (6, 6)])
@pytest.mark.parametrize("seed", range(2))
def test_the_judgement_holds_on_any_grid_in_noise(kind, shape, seed):
    scene = calibrated(kind, *shape, noise=0.15, seed=seed)
    rng = np.random.default_rng(seed)
    wild = np.exp(3j * rng.normal(size=scene.good.shape) * (np.arange(8) > 3))
    scene = scene.times_gain(wild)
    assert chosen(scene) == "continuous-phase"
    assert chosen(replace(scene, jones=scene.jones @ random_frames(rng, shape, kind))) == (
        "continuous"
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(16, 1), (1, 16), (16, 16)])
def test_a_cross_hand_phase_that_jumps_along_either_axis_is_not_kept(kind, shape):
    scene = calibrated(kind)
    frames = random_frames(np.random.default_rng(1), shape, "diagonal")
    assert chosen(replace(scene, jones=scene.jones @ frames)) == "continuous"


@pytest.mark.parametrize("kind", KINDS)
def test_a_delay_is_recognised_on_uneven_channels(kind):
    scene = calibrated(kind, 4, 120)
    channels = np.cumsum(np.random.default_rng(0).integers(2, 4, 36))
    assert chosen(scene.taking(channels=channels)) == "continuous-phase"


@pytest.mark.parametrize("kind", KINDS)
def test_a_steady_phase_is_kept_where_polarisation_jumps(kind):
    scene = make_scene(kind, 24, 6, tec=0.005, clock=1e-9, scrambled=False)
    frames = random_frames(np.random.default_rng(0), (24, 6), kind)
    frames /= np.sqrt(np.linalg.det(frames))[..., None, None]
    result = jonesinterp.align(wrap(replace(scene, jones=scene.jones @ frames)), frame="auto")
    assert result.notes["frame"] == "continuous-polarisation"
    assert_allclose(np.linalg.det(result.jones), np.linalg.det(scene.jones), atol=1e-9)
    assert abs(np.diff(result.jones, axis=0)).max() < 0.5


@pytest.mark.parametrize(("verb", "options"), RUNS)
def test_a_reference_in_one_polarisation_says_nothing_of_the_other(verb, options):
    scene = calibrated("diagonal").flagging(np.s_[5:7])
    jones = scene.jones * np.exp(-1j * np.angle(scene.jones[:, :, 2:3, :1, :1]))
    result = getattr(jonesinterp, verb)(wrap(replace(scene, jones=jones)), **options)
    assert result.notes["frame"] == "input"
    assert polarisation_error(result, scene) < 0.06

    jones[..., 1, 1] *= np.exp(7j * np.random.default_rng(0).random((16, 16, 1)))
    result = getattr(jonesinterp, verb)(wrap(replace(scene, jones=jones)), **options)
    assert result.notes["frame"] == "continuous-polarisation"
    assert abs(np.angle(result.jones[:, :, 2, 0, 0])).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("verb", "options"), RUNS)
def test_only_the_phase_is_referenced_and_it_carries_on(kind, verb, options):
    scene = calibrated(kind).flagging(np.s_[4:8, :, 2])
    result = getattr(jonesinterp, verb)(wrap(scene), **options | {"frame": "phase:2"})
    assert result.notes["frame"] == "phase:2"
    assert polarisation_error(result, scene) < 0.06
    assert abs(np.angle(result.jones[:, :, 2, 0, 0])).max() < 1e-6
    assert abs(np.diff(result.jones[:, :, 0], axis=0)).max() < 0.3


@pytest.mark.parametrize("kind", [*KINDS, "scalar"])
@pytest.mark.parametrize("frame", ["phase:0", "continuous-phase", "continuous-polarisation"])
def test_any_input_can_be_given_any_frame(kind, frame):
    scene = make_scene(kind, 8, 4).flagging(np.s_[3, :, 0], np.s_[5])
    before = wrap(scene).jones[scene.good[..., 1]]
    after = jonesinterp.align(wrap(scene), frame=frame).jones[scene.good[..., 1]]
    rotation = svd_polar((dagger(before) @ after).sum(1, keepdims=True))
    assert_allclose(after, before @ rotation, atol=1e-9)
    if frame != "continuous-polarisation":
        assert_allclose(rotation, rotation[..., :1, :1] * np.eye(2), atol=1e-9)


def test_a_dead_or_unknown_station_is_no_reference():
    solutions = wrap(calibrated("diagonal").flagging(np.s_[:, :, 2]))
    assert jonesinterp.align(solutions, frame="phase:2").notes["frame"] == "continuous-phase"
    with pytest.raises(jonesinterp.DataError, match="no station 'nowhere'"):
        jonesinterp.align(solutions, frame="phase:nowhere")
