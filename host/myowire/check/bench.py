"""Measurements: rate, throughput, loss, latency, noise and gain."""

import math

import numpy as np

from myowire.check import inputs, samples, stream
from myowire.check.probe import Probe
from myowire.check.rules import Failure, Skip, demand, rule
from myowire.model.recording import Samples
from myowire.wire import messages as m

_TIMED_FRAMES = 200
_ODD_NOISE = 3  # times the median channel's
_QUICK_TEST_S = 1.5  # shows both levels of a test signal of 1 Hz or more
_SLOW_TEST_S = 8  # and of the slowest that section 4.3 allows, whatever its phase
_LEAST_AT_A_LEVEL = 0.1  # of the run
_SAMPLE_FAULTS = samples.format_fits, samples.alive, samples.bits_move


def _demand_pacing(probe: Probe) -> None:
    if m.Flag.UNPACED in probe.description.flags:
        raise Skip("the board isn't paced by real time")


def _demand_microvolts(probe: Probe) -> None:
    if probe.description.emg[0].unit != "uV":
        raise Skip("the board is uncalibrated")


@rule(
    "bench",
    "True rate",
    basis="--max-rate-error",
    hint="State the rate that the converter's clock really gives.",
    explained_by=(stream.index_counts, inputs.none_skipped, samples.fresh),
)
def true_rate(probe: Probe) -> str:
    _demand_pacing(probe)
    rate = probe.main.clock.rate
    stated = probe.description.rate
    if rate is None:
        raise Skip("the stream was too short")
    error = rate / stated - 1
    probe.values = {"rate_hz": rate, "drift_ppm": 1e6 * error}
    found = f"{rate:.3f} Hz against a stated {stated:g} Hz: {round(1e6 * error):+d} ppm"
    if error < -probe.limits.max_rate_error / 100:
        raise Failure(
            f"the true rate is {found}",
            f"Either the firmware skips about one sample in {-1 / error:.0f} without counting it, "
            "or the converter's clock is slower than stated. --sine HZ tells which.",
        )
    demand(error <= probe.limits.max_rate_error / 100, f"the true rate is {found}")
    return found


@rule(
    "bench",
    "Throughput and loss",
    basis="no loss",
    hint="Lower the rate or the channels, or use a faster link.",
    explained_by=(stream.index_counts,),
)
def throughput(probe: Probe) -> str:
    run = probe.main
    frames = probe.main.all(m.Data)
    sent = sum({data.index: data.count for data in frames}.values())
    parts: list[m.Data | m.Gone] = [*frames, *run.all(m.Gone)]
    lost = max(p.index + p.count for p in parts) - min(p.index for p in parts) - sent
    speed = run.received / max(run.seconds, 1e-3)
    probe.values = {"bytes_a_second": speed, "lost": lost}
    problem = f"{lost:,} of {lost + sent:,} samples didn't come, at {speed / 1000:.1f} kB/s"
    demand(lost <= 0, problem)
    _demand_flow_to_the_end(probe)
    return f"{speed / 1000:.1f} kB/s, nothing lost"


def _demand_flow_to_the_end(probe: Probe) -> None:
    run = probe.main
    times = [time for time, _ in run.timed(m.Data)]
    ended = any(
        isinstance(item, m.Status | m.Answer) and item.state == m.State.ENDED
        for _, item in run.heard
    )
    silence = run.seconds - (times[-1] - times[0])
    if not ended and silence > 1 + probe.limits.max_latency / 1000:
        problem = f"no samples came for {silence:.1f} s of the run's {run.seconds:.1f} s"
        raise Failure(problem, "Look for a hang, or a buffer that never recovers once it is full.")


@rule(
    "bench",
    "Latency",
    basis="--max-latency",
    hint="Send smaller frames, sooner.",
    explained_by=(stream.index_counts, true_rate),
)
def latency(probe: Probe) -> str:
    _demand_pacing(probe)
    frames = probe.main.timed(m.Data)
    clock = probe.main.clock
    frames = frames[:: math.ceil(len(frames) / _TIMED_FRAMES)]
    ages = [((clock.sample_at(t) or 0) - data.index) / probe.description.rate for t, data in frames]
    middle, late = 1000 * np.percentile(ages, [50, 95])
    probe.values = {"median_ms": middle, "p95_ms": late}
    found = (
        f"a frame's oldest sample is {middle:.1f} ms old on arrival; 95 % are within {late:.1f} ms"
    )
    demand(late <= probe.limits.max_latency, found)
    return found


@rule(
    "bench",
    "Noise, inputs shorted",
    basis="--max-noise",
    hint="Check that channel's solder, the supplies and the reference.",
    needs=m.Ability.CONFIGURE,
    explained_by=_SAMPLE_FAULTS,
)
def noise(probe: Probe) -> str:
    _demand_microvolts(probe)
    shorted = probe.short_inputs()
    dead = samples.find_dead(shorted)
    demand(not dead, "; ".join(list(dead.values())[:3]))
    levels = shorted.values.std(axis=1)
    channel = shorted.channels[0]
    rounding = abs(channel.scale) / math.sqrt(12)  # the noise of a perfect converter
    typical = max(float(np.median(levels)), rounding)
    worst = int(levels.argmax())
    bits = channel.bits - math.log2(typical / rounding)
    probe.values = {"noise_uv": levels.tolist(), "effective_bits": bits}
    found = (
        f"{levels[worst]:.3g} uV RMS on {shorted.label(worst)}, against a median of {typical:.3g}"
    )
    demand(levels[worst] <= min(probe.limits.max_noise, _ODD_NOISE * typical), f"noisy: {found}")
    return f"at most {found}; {bits:.1f} effective bits"


def _square_size(values: Samples) -> float | None:
    """The distance between the two levels of a square wave, or None if it shows only one."""
    low, high = np.percentile(values, [2, 98])
    upper = values > (low + high) / 2
    if not _LEAST_AT_A_LEVEL < upper.mean() < 1 - _LEAST_AT_A_LEVEL:
        return None
    levels = [np.median(values[side]) for side in (upper, ~upper)]
    scatter = np.median(np.abs(values - np.where(upper, *levels)))
    size = float(levels[0] - levels[1])
    return size if size > 8 * scatter else None  # noise alone gives about 4


@rule(
    "bench",
    "Gain, on the test signal",
    basis="--max-gain-error",
    hint="Check the scale in CHANNEL against the gain that is set, and test_level in INFO.",
    needs=m.Ability.CONFIGURE,
    explained_by=_SAMPLE_FAULTS,
)
def gain(probe: Probe) -> str:
    _demand_microvolts(probe)
    if not (level := probe.description.info.test_level):
        raise Skip("the board has no test signal")
    for seconds in _QUICK_TEST_S, _SLOW_TEST_S:
        taken = probe.switched(m.Input.TEST_SIGNAL, seconds)
        sizes = np.array([_square_size(row) for row in taken.values], dtype=float)
        errors = 100 * (sizes / (2 * level) - 1)
        if (np.abs(errors) <= probe.limits.max_gain_error).all():
            break
    if np.isnan(sizes).any():
        if len(taken.places) < 0.8 * _SLOW_TEST_S * taken.rate and np.isnan(sizes).all():
            raise Skip("the run ended before the test signal changed its level")
        raise Failure(
            f"{taken.label(int(np.isnan(sizes).argmax()))} shows no test signal",
            "With input 2, every channel must carry a square wave of 0.1 to 20 Hz (section 4.3).",
        )
    worst = int(np.abs(errors).argmax())
    probe.values = {"gain_error_percent": errors.tolist()}
    found = f"the largest gain error is {errors[worst]:+.2f} %, on {taken.label(worst)}"
    demand(abs(errors[worst]) <= probe.limits.max_gain_error, found)
    return found
