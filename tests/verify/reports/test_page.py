import shutil

import pytest

from tests.helpers import example_path

# Chromium calls its maker's servers at every start unless no host name resolves.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = (
        shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("no Chromium on PATH")
    )
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def report(browser, cli, tmp_path):
    """Opens the page that a command writes, and fails if it has an error or asks for anything else."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))

    def write_and_open(*arguments):
        cli(*arguments, "--report", "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield write_and_open
    page.close()
    assert trouble == []


@pytest.mark.slow
def test_the_page_shows_the_split_tie_and_steps_to_the_wasted_interview_by_keyboard(report):
    page = report("check", example_path("displaced"))
    witness = page.locator("#theorem-2")
    assert "Theorem 2 does not hold" in page.locator(".summary").inner_text()
    assert witness.locator(".edge.marked title").text_content() == "y ties b with d"
    assert "if y finds b > d > ∅" in page.locator("#market .outline").inner_text()
    wasted = witness.locator(".wasted")
    witness.get_by_role("button", name="Start over").focus()
    page.keyboard.press("Enter")
    assert not wasted.is_visible()
    for _ in range(5):
        page.keyboard.press("ArrowRight")
    assert wasted.is_visible()
    assert "a interviews z (wasted). Held: d–y." in witness.locator("output").inner_text()
    assert witness.locator(".rival li:visible").count() == 2
    page.emulate_media(media="print")
    assert witness.locator(".rival li:visible").count() == 4
    assert not witness.locator(".controls").is_visible()


@pytest.mark.slow
def test_the_page_marks_a_cycle(report):
    page = report("find", "no-consistency", "--tiers", "cyclic", "--jobs", 1)
    assert page.locator("#no-consistency .edge.marked").count() == 2


@pytest.mark.slow
def test_the_page_lists_the_obligations_and_what_they_trust(report, monkeypatch):
    from verify.proof.all_sizes import conformance, prover, sanity

    monkeypatch.setattr(prover, "check_conformance", lambda file, workers: conformance.compare_runs(file, []))
    monkeypatch.setattr(prover, "check_contract", lambda name: "")
    monkeypatch.setattr(sanity, "check_errors_are_caught", lambda file, budget: [])
    proof = report("prove", "--claim", "cautious", "--jobs", 1).locator("#proof")
    assert "A subset is no larger than its superset." in proof.inner_text()
    proof.locator("summary").first.press("Enter")
    assert "every matched pair has interviewed" in proof.inner_text()


def test_the_page_has_the_census(report):
    page = report("sweep", "--students", 2, "--schools", 1, "--engine", "readable", "--jobs", 1)
    assert "198" in page.locator("#census").inner_text()


def test_names_stay_text_and_the_page_fits_a_phone(report, awkward):
    page = report("check", awkward)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.locator("b").count() == 0
    assert "School </script>& ties" in page.locator("#theorem-2").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


@pytest.mark.slow
def test_on_a_phone_the_counts_are_folded_and_the_counterexample_comes_soon(
    report, fewer_large_markets, short_fuzz
):
    page = report("verify", "--quick", "--jobs", 1)
    page.set_viewport_size({"width": 390, "height": 844})
    assert "Theorem 2 does not hold" in page.locator("h1 + p").inner_text()
    assert page.locator("#theorem-2").bounding_box()["y"] < 3 * 844
    counts = page.get_by_text("met the premise of").first
    assert not counts.is_visible()
    page.locator("#scopes summary").click()
    assert counts.is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
