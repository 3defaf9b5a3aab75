"""Measurements: rate, throughput, loss, latency, noise and gain."""

import math

import numpy as np

from myowire.check.probe import Probe, Rule, Skip, demand
from myowire.model.recording import Samples
from myowire.wire import messages as m


def _paced(probe: Probe) -> None:
    if m.Flag.UNPACED in probe.description.flags:
        raise Skip("the board isn't paced by real time")


def _rate(probe: Probe) -> str:
    _paced(probe)
    rate, stated = probe.main.clock.rate, probe.description.rate
    if rate is None:
        raise Skip("the stream was too short")
    probe.values = {"rate_hz": rate, "drift_ppm": 1e6 * (rate / stated - 1)}
    found = f"{rate:.3f} Hz against a stated {stated:g} Hz: {1e6 * (rate / stated - 1):+.0f} ppm"
    demand(abs(rate / stated - 1) <= probe.limits.max_rate_error / 100, f"the true rate is {found}")
    return found


def _throughput(probe: Probe) -> str:
    run, frames = probe.main, probe.main.all(m.Data)
    sent = sum({data.index: data.count for data in frames}.values())
    lost = max(d.index + d.count for d in frames) - min(d.index for d in frames) - sent
    speed = run.received / max(run.seconds, 1e-3)
    probe.values = {"bytes_a_second": speed, "lost": lost}
    demand(
        lost <= 0, f"{lost:,} of {lost + sent:,} samples didn't come, at {speed / 1000:.1f} kB/s"
    )
    return f"{speed / 1000:.1f} kB/s, nothing lost"


def _latency(probe: Probe) -> str:
    _paced(probe)
    frames = probe.main.timed(m.Data)
    frames = frames[:: -(-len(frames) // 200)]
    ages = [
        ((probe.main.clock.sample_at(t) or 0) - d.index) / probe.description.rate for t, d in frames
    ]
    middle, late = 1000 * np.percentile(ages, [50, 95])
    probe.values = {"median_ms": middle, "p95_ms": late}
    found = (
        f"a frame's oldest sample is {middle:.1f} ms old on arrival; 95 % are within {late:.1f} ms"
    )
    demand(late <= probe.limits.max_latency, found)
    return found


def _switched(probe: Probe, input: int, seconds: float) -> Samples:
    setting = probe.description.settings.get(m.SETTING_KEYS["input"])
    if not setting or input not in setting.choices or probe.description.emg[0].unit != "uV":
        raise Skip("the board can't switch its inputs, or is uncalibrated")
    probe.configure("input", input)
    values = probe.emg(probe.stream(seconds))
    return values[:, values.shape[1] // 20 :]  # past the filter's settling


def _noise(probe: Probe) -> str:
    noise = _switched(probe, 1, 2).std(axis=1)
    worst, typical, channel = int(noise.argmax()), float(np.median(noise)), probe.description.emg[0]
    demand(noise.min() > 0, f"channel {noise.argmin() + 1} is stuck at one value")
    bits = channel.bits - math.log2(typical * math.sqrt(12) / abs(channel.scale))
    probe.values = {"noise_uv": noise.tolist(), "effective_bits": bits}
    found = f"{noise[worst]:.3g} uV RMS on channel {worst + 1}, against a median of {typical:.3g}"
    demand(noise[worst] <= min(probe.limits.max_noise, 3 * typical), f"noisy: {found}")
    return f"at most {found}; {bits:.1f} effective bits"


def _gain(probe: Probe) -> str:
    if not (level := probe.description.info.test_level):
        raise Skip("the board has no test signal")
    values = _switched(probe, 2, 1.5)
    upper = values > (values.max(axis=1) + values.min(axis=1))[:, None] / 2
    demand(
        upper.any(axis=1).all(), f"channel {upper.any(axis=1).argmin() + 1} shows no test signal"
    )
    sizes = np.array(
        [np.median(row[up]) - np.median(row[~up]) for row, up in zip(values, upper, strict=True)]
    )
    errors = 100 * (sizes / (2 * level) - 1)
    worst = int(np.abs(errors).argmax())
    probe.values = {"gain_error_percent": errors.tolist()}
    found = f"the largest gain error is {errors[worst]:+.2f} %, on channel {worst + 1}"
    demand(abs(errors[worst]) <= probe.limits.max_gain_error, found)
    return found


RULES = [
    Rule("bench", "True rate", "State the rate that the converter's clock really gives.", _rate),
    Rule(
        "bench",
        "Throughput and loss",
        "Lower the rate or the channels, or use a faster link.",
        _throughput,
    ),
    Rule("bench", "Latency", "Send smaller frames, sooner.", _latency),
    Rule(
        "bench",
        "Noise, inputs shorted",
        "Check that channel's solder, the supplies and the reference.",
        _noise,
        m.Ability.CONFIGURE,
    ),
    Rule(
        "bench",
        "Gain, on the test signal",
        "Check the scale in CHANNEL against the gain that is set.",
        _gain,
        m.Ability.CONFIGURE,
    ),
]
