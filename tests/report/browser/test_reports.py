"""Each kind of report in Chromium. `open_report` fails on any console error or request."""

import dataclasses
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import myowire
from myowire import Layout, Marker, Recording, simulate, study
from tests.report.browser.chromium import Report

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")

HOSTILE = [
    "</script><b>x",
    "<a href=a>b</a>",
    "<img src=x onerror=alert(1)>",
    "%{x} $\\frac{$",
    "constructor",
    "__proto__",
    "&lt;\"'<br>",
    "上腕二頭筋",
    "عضلة",
    "2024-01-01",
    "7",
    "<!--<script>",
]
PHONE = {"width": 390, "height": 844}
DRAWN = """plots => plots.map(plot => Boolean(
    plot.querySelector('h4').textContent && plot.querySelector('.main-svg')
))"""


def light(level=50):
    return simulate.Muscle(level, (4.6, 3.2), units=20)


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    source = simulate.grid(Layout.regular(6, 2, 8), 26, 1200, muscle=light(), rest=3)
    data = source.read()
    data[:, 12_000:12_300] = np.nan
    result = myowire.analyse(source.replace(data=data))
    return result, result.save(tmp_path_factory.mktemp("trial")) / "report.html"


@pytest.fixture(scope="module")
def opened_once(chromium, trial):
    """Drawing all of its plots takes seconds, so the tests of the controls share one page."""
    report = Report(chromium, trial[1])
    yield report
    report.close()


@pytest.fixture
def report(opened_once):
    yield opened_once
    assert opened_once.faults == []


def selected(report):
    return int(report.page.locator("select").first.input_value())


def check_drawn_and_fitting(report):
    drawn = report.page.locator(".plot").evaluate_all(DRAWN)
    assert drawn
    assert all(drawn)
    assert report.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_first_screen_answers_the_question(report, trial):
    result = trial[0]
    check_drawn_and_fitting(report)
    report.page.evaluate("scrollTo(0, 0)")
    first = report.page.locator("section").first
    assert first.locator(".answer").inner_text() == result.fatigue.summary
    assert "Lost samples in 1 gap between 10.0 and 10.2 s" in first.inner_text()
    for part in ".answer", ".plot", "table", "p.notice":
        box = first.locator(part).first.bounding_box()
        assert box["y"] + box["height"] < 900, part
    report.page.select_option("select", "3")
    report.settle()
    (fit,) = [t for t in report.figure("Centre frequency")["data"] if t["name"].startswith("fit")]
    wanted = result.fatigue.centre_fit[:, 3]
    assert np.array(fit["y"], dtype=float) == pytest.approx(wanted, rel=1e-6, nan_ok=True)


def test_hover_gives_values(report, trial):
    result = trial[0]
    told = report.hover("Total NMI", 4, result.nmi.total[4])
    assert float(told.rpartition("= ")[2]) == pytest.approx(result.nmi.total[4], rel=1e-5)
    assert report.hover("What was analysed", 10.12, 2).endswith("lost")
    lanes = report.figure("Events, and what")["layout"]["yaxis"]["ticktext"]
    assert {"rest", "contraction", "Lost samples", "Maps"} <= set(lanes)
    assert report.hover("Events, and what", 3, lanes.index("Markers")) == "3.00 s: contraction"


def test_time_axes_zoom_together_and_back(report):
    def ranges():
        report.settle()
        titles = "Centre frequency", "Activity: bright", "Force", "Entropy, NBE"
        return np.array([report.figure(title)["layout"]["xaxis"]["range"] for title in titles])

    report.point_at("Signal", 5, 0)
    report.page.mouse.down()
    report.point_at("Signal", 8, 0)
    report.point_at("Signal", 12, 0)
    report.page.mouse.up()
    wait_for_field(report, "#zoom-from")
    assert ranges() == pytest.approx(np.tile([5, 12], (4, 1)), abs=0.1)
    report.page.click("#zoom-reset")
    assert (ranges() == [0, 26]).all()
    report.page.fill("#zoom-to", "9")
    report.page.press("#zoom-to", "Enter")
    report.page.select_option("select", "1")
    assert (ranges() == [0, 9]).all()
    # Plotly times a double click itself, and a busy machine would stretch a real one.
    report.plot("Signal").locator(".canvas").evaluate("plot => plot.emit('plotly_doubleclick')")
    assert (ranges() == [0, 26]).all()


def wait_for_field(report, field):
    from playwright.sync_api import expect

    expect(report.page.locator(field)).to_have_value(re.compile(r"\d"), timeout=60_000)


def test_a_click_selects_a_channel_everywhere(report, trial):
    result = trial[0]
    clicks = [
        ("Activity: bright", 15, 4, 4),
        ("The map of phase", 7, 25, 7),  # in mm: the fourth row of the second column
        ("Every edge", 1, 9, 9),
        ("The network", np.sin(np.pi / 12), np.cos(np.pi / 12), 0),
        ("Each channel's degree", 6, result.network.degree[6], 6),
    ]
    for title, x, y, channel in clicks:
        report.click(title, x, y)
        assert selected(report) == channel, title
    report.page.click("text=Each channel's quality")
    report.page.locator("[data-rows-of] tbody tr").nth(2).click()
    report.settle()
    assert selected(report) == 2
    assert (
        report.page.locator("tr.selected").count() == report.page.locator("[data-rows-of]").count()
    )
    for title in "Centre frequency", "Signal", "NMI with each channel", "NMI over the grid":
        assert report.plot(title).locator("h4").inner_text().endswith(": EMG3")
    first, last = report.figure("NMI with each channel")["data"]
    others = np.where(np.arange(12) == 2, np.nan, result.nmi.matrix[[0, -1], 2])
    assert np.array([first["y"], last["y"]], dtype=float) == pytest.approx(others, nan_ok=True)
    own = report.figure("Sample entropy")["data"][-1]
    assert own["y"] == pytest.approx(result.complexity.sample_entropy[:, 2].tolist())


def test_a_slider_steps_through_the_phases(report, trial):
    result = trial[0]
    slider = report.page.locator(".slider", has_text="phases")
    slider.locator("input").press("Home")
    slider.locator("input").press("ArrowRight")
    report.settle()
    assert slider.locator("output").inner_text() == "phase 2, 10.0 to 12.0 s"
    drawn = report.figure("The map of phase 2")["data"][0]["z"]
    assert np.array(drawn) == pytest.approx(result.topomap.maps[1], rel=1e-6)


def saved_svg(report, plot):
    with report.page.expect_download() as download:
        plot.locator("button").click()
    assert download.value.suggested_filename.endswith(".svg")
    return ElementTree.parse(download.value.path()).getroot()


def test_each_kind_of_figure_saves_as_svg(report):
    plots = report.page.locator(".plot").all()
    assert report.page.locator(".plot button").count() == len(plots)
    kinds = "plots => plots.map(plot => [...new Set(plot.data.map(trace => trace.type))].join())"
    one_of_each = dict(zip(report.page.locator(".canvas").evaluate_all(kinds), plots, strict=True))
    assert set(",".join(one_of_each).split(",")) == {"scatter", "box", "contour", "heatmap"}
    for plot in one_of_each.values():
        report.page.wait_for_timeout(110)  # Chromium drops more than ten downloads a second
        picture = saved_svg(report, plot)
        assert picture.tag == "{http://www.w3.org/2000/svg}svg"
        assert plot.locator("h4").inner_text() in "".join(picture.itertext())


def test_it_fits_a_phone_and_a_sheet_of_paper(open_report, trial):
    report = open_report(trial[1], **PHONE)
    check_drawn_and_fitting(report)
    widths = "plots => plots.map(plot => plot.layout.width)"
    assert min(report.page.locator(".canvas").evaluate_all(widths)) > 340
    report.page.evaluate(
        """addEventListener('beforeprint', () => {
            window.printed = [...document.querySelectorAll('.canvas')].map(c => c.layout.width);
        })"""
    )
    assert report.page.pdf().startswith(b"%PDF")
    assert max(report.page.evaluate("printed")) == 700
    report.page.emulate_media(media="print")
    report.page.evaluate("document.documentElement.classList.add('printing')")
    report.page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    assert (
        max(report.page.locator("table").evaluate_all("all => all.map(t => t.offsetWidth)")) <= 700
    )


def test_hostile_names_stay_text(open_report, tmp_path):
    source = simulate.grid(Layout.regular(6, 2), 12, 1200, muscle=light())
    markers = [Marker(0, HOSTILE[2], 7200), Marker(7200, HOSTILE[4], 7200)]
    lists = {"sides": [""], "states": HOSTILE[:1], "kohm": [5], "within_kohm": [1]}
    details = {"trial": {"subject": HOSTILE[2]}, "impedance": {"names": HOSTILE[:1], **lists}}
    origin = dataclasses.replace(source.origin, details=details)
    hostile = source.replace(names=HOSTILE, markers=markers, unit="<b>%{x}", origin=origin)
    report = open_report(
        myowire.analyse(hostile, "fatigue,network,bispectral").save(tmp_path) / "report.html"
    )
    check_drawn_and_fitting(report)
    assert report.page.locator("select option").all_inner_texts()[1:] == HOSTILE
    assert HOSTILE[2] in report.page.inner_text(".facts")
    assert report.figure("Electrode impedance")["data"][0]["y"][:2] == [5, None]
    ticks = report.plot("Every edge").locator(".ytick text").all_text_contents()
    for name, tick in zip(HOSTILE, reversed(ticks), strict=True):
        assert name.endswith(tick.removeprefix("…"))
    told = report.hover("Activity: bright", 5, 3)
    assert (told.startswith(HOSTILE[3]), told.endswith("<b>%{x}")) == (True, True)
    report.click("Activity: bright", 5, 0)
    report.settle()
    assert report.plot("Signal").locator("h4").inner_text() == f"Signal: {HOSTILE[0]}"
    picture = saved_svg(report, report.plot("Every edge"))
    assert HOSTILE[0] in picture.itertext()
    assert not [part for part in picture.iter() if re.search("}(script|a|b|img)$", part.tag)]
    assert report.page.locator("img, b, section a").count() == 0
    assert report.page.locator("script").count() == 3


def bursts(channels):
    source = simulate.grid(Layout.regular(channels, 1), 30, 1000, muscle=light())
    working = np.arange(source.n_samples) % 2000 < 1000
    return Recording(source.read() * np.where(working, 1, 0.03), 1000)


def two_grids():
    source = simulate.grid(Layout.regular(4, 2), 10, 1000, muscle=light())
    grids = [Layout([[1, 2], [3, 4]], 5), Layout([[5, 6, 7]])]
    return Recording(source.read(), 1000, layout=grids)


def with_a_flat_channel():
    source = simulate.grid(Layout.regular(3, 2), 10, 1000, muscle=light())
    return source.replace(data=source.read() * np.array([0, 1, 1, 1, 1, 1])[:, None])


@pytest.mark.parametrize(
    ("make", "methods"),
    [
        (lambda: bursts(1), None),
        (lambda: bursts(5), "fatigue,repetitions"),
        (two_grids, "fatigue,topomap"),
        (with_a_flat_channel, "fatigue,nmi,network,topomap"),
        (lambda: simulate.grid(Layout.regular(5, 5), 4, 1000, muscle=light()), "network"),
        (lambda: simulate.grid("1x1", 0.3, 1000), None),
        (lambda: Recording(np.random.default_rng(0).normal(size=(2, 20_000)), 1000), "fatigue"),
    ],
    ids=["repetitions", "of five", "two grids", "flat", "large network", "a moment", "noise"],
)
def test_every_kind_of_trial_opens(open_report, tmp_path, make, methods):
    report = open_report(myowire.analyse(make(), methods).save(tmp_path) / "report.html", **PHONE)
    check_drawn_and_fitting(report)
    assert not re.search(r"\bnan\b", report.page.inner_text("body"), re.IGNORECASE)


@pytest.mark.parametrize("channels", [1, 2, 12])
def test_a_comparison_opens(open_report, tmp_path, channels):
    before, after = (
        simulate.muscles(14, 500, seed, drive)
        .select(range(channels))
        .replace(names=HOSTILE[:channels])
        for seed, drive in ((0, 1), (1, 0.5))
    )
    result = myowire.compare(before, after, exercised=[1], resamples=50)
    report = open_report(result.save(tmp_path) / "report.html", **PHONE)
    check_drawn_and_fitting(report)
    report.click("Median frequency (Hz)", channels - 1, result.conventional["mdf"].change[-1])
    assert selected(report) == channels - 1
    assert report.page.locator("img, b, section a").count() == 0


def test_a_study_opens_with_each_papers_figures(open_report, tmp_path):
    lines = ["file\tsubject\tcondition"]
    for number in range(8):
        source = simulate.grid(Layout.regular(2, 2), 9, 1000, number, light(30 + number))
        myowire.write(source.replace(names=HOSTILE[:4]), tmp_path / f"{number}.npz")
        lines.append(f"{number}.npz\t{HOSTILE[2 + number // 2]}\t{HOSTILE[number % 2]}")
    (tmp_path / "study.tsv").write_text("\n".join(lines), encoding="utf-8")
    settings = {"network": {"exercised": [1, 2]}}
    result = study.run(tmp_path / "study.tsv", tmp_path / "out", settings=settings)
    report = open_report(tmp_path / "out" / "report.html")
    check_drawn_and_fitting(report)
    assert report.page.locator(".answer, section li").all_inner_texts() == result.findings
    assert report.page.locator("img, b, section a").count() == 0

    def own(measure, part="", channel="", condition=HOSTILE[0]):
        wanted = measure, part, channel, condition
        return [v.value for v in result.values if (*v[2:5], v.trial.condition) == wanted]

    total = report.figure("Total NMI")["data"][0]
    assert total["y"][0] == pytest.approx(np.mean(own("total", "1")))
    assert total["error_y"]["array"][0] == pytest.approx(np.std(own("total", "1"), ddof=1))
    edges = np.array(report.figure("Mean edges")["data"][0]["z"], dtype=float)
    assert np.nanmean(edges[1]) == pytest.approx(np.mean(own("degree", channel=HOSTILE[1])))
    before, after = (own("subnetwork_exercised", condition=name) for name in HOSTILE[:2])
    medians = report.figure("Each sub-network")["data"][0]["y"]
    assert medians[1] == pytest.approx(np.median(np.subtract(after, before)))
    boxes = report.figure("Spectral entropy")["data"][0]
    assert (boxes["type"], boxes["y"][:4]) == ("box", pytest.approx(own("spectral_entropy", "1")))
    for title in "Degree in each subject", "Mean intensity", "Mean area", "Variation of force":
        assert report.figure(title)["data"]
    report.click("Degree of each muscle", 2 - 0.2, own("degree", channel=HOSTILE[2])[0])
    assert selected(report) == 2
