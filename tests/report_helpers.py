"""Results with chosen rates, and pages as a browser shows them."""

import json
import re
import shutil
import subprocess
from functools import cache
from html import unescape

import numpy as np
import pytest
from solver_helpers import shortened_search

import beamhaul

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")

# The page allows no script of its own, so it is looked at through a frame.
_PROBE = """<!doctype html>
<iframe src="report.html" style="width: WIDTHpx; height: 800px; border: 0"></iframe><pre></pre>
<script>addEventListener("load", () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  all("details").forEach(folded => folded.open = true);
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    tags: [...new Set(all("body *").map(element => element.localName))],
    headings: all("h2").map(heading => heading.textContent),
    image_widths: all("img").map(image => image.naturalWidth),
    addresses: all("[src], [href]").map(element => (element.src || element.href).slice(0, 5)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
});</script>"""


def in_browser(page, width):
    """What headless Chromium makes of a report.html at this window width."""
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("no Chromium on PATH")
    probe = page.with_name("probe.html")
    probe.write_text(_PROBE.replace("WIDTH", str(width)))
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--no-first-run"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={page.parent / 'profile'}", "--dump-dom", probe.as_uri()]
    shown = subprocess.run([browser, *flags], capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    return json.loads(unescape(re.search(r"<pre>(.*?)</pre>", shown, re.DOTALL)[1]))


@cache
def _one_cell():
    network = beamhaul.HexagonalNetwork(cells=1, picos_per_cell=1, users_per_cell=4)
    strategies = ["data-sharing", "compression", "hybrid", "full-cooperation"]
    fronthaul = ["40/20", "80/40", "160/80", "320/160"]
    with shortened_search():
        return beamhaul.compare(network, strategies=strategies, fronthaul=fronthaul, slots=1, drops=3, workers=1)


def results_with(sum_rates_mbps, drop_factors=(1.0,)):
    """Results in which four users share each of these sum rates evenly.

    sum_rates_mbps: for each strategy, [capacity] or [capacity, drop], from 40/20 Mbit/s up in steps of two.
    """
    rates = np.array([np.reshape(each, (len(each), -1)) * drop_factors for each in sum_rates_mbps.values()])
    chosen = _one_cell().sel(strategy=list(sum_rates_mbps))
    results = chosen.isel({"capacity": slice(rates.shape[1]), "drop": slice(rates.shape[2])}).copy(deep=True)
    results["rate_bps"][:] = rates[..., None] * 1e6 / 4
    results["running_rate_bps"][:] = rates[..., None, None] * 1e6 / 4
    results["unconverged_slots"][:] = results["rate_at_risk"][:] = 0
    return results.assign_attrs(notes="[]")
