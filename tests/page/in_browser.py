"""Drives the page in Chromium. `make test-page` runs this."""

import csv
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from drawn import blend, exif, photograph, picture, save
from playwright.sync_api import expect, sync_playwright

from closepair.cli import main

NAMES = [
    "<img src=x onerror=alert(1)>.png",
    "<\\script><!-- \"quoted\" & 'so' {{ 7 * 7 }}.png",
    "日本語 \u202eפה 🙂.png",
    "<b>/script><script>alert(2)</script>.png",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "Chromium is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path, monkeypatch):
    """Runs a command with --report, and opens the page. It must call no host, and never fail."""
    monkeypatch.chdir(tmp_path)
    trouble, context = [], browser.new_context(offline=True)

    def show(*arguments):
        assert main([*arguments, "--report", "page.html", "--quiet"]) == 0
        page, own = context.new_page(), (tmp_path / "page.html").as_uri()
        allowed = own, "data:", (tmp_path / "lib").as_uri()  # The large view opens files in lib.
        page.on("request", lambda r: r.url.startswith(allowed) or trouble.append(r.url))
        for event in "pageerror", "console", "dialog":
            page.on(event, trouble.append)
        page.goto(own)
        return page

    yield show
    context.close()
    assert trouble == []


@pytest.fixture
def photos(tmp_path):
    """Each has a small copy, and look-alikes that drift away, so that the radius matters."""
    for seed, name in enumerate(NAMES):
        save(picture(seed), tmp_path / "photos" / name)
        save(picture(seed, (80, 60)), tmp_path / "photos" / f"small {seed}.png")
        for step in range(1, 5):
            copy = blend(seed, 50 + seed, step / 11, (160 - 4 * step, 120 - 3 * step))
            copy.paste("red", (20 * step, 50, 20 * step + 6, 56))
            save(copy, tmp_path / "photos" / f"copy {seed}.{step}.jpg")
    save(picture(0, (40, 30)), tmp_path / "photos" / os.fsdecode(b"caf\xe9.png"))
    save(picture(99), tmp_path / "photos" / "alone.png")


def saved(page, act=None):
    with page.expect_download() as download:
        (act or page.locator("#save").click)()
    return sorted(Path(download.value.path()).read_bytes().splitlines())


def dropped_by(*arguments):
    assert main(["dedupe", *map(str, arguments), "--dropped", "dropped.txt", "--quiet"]) == 0
    return sorted(Path("dropped.txt").read_bytes().splitlines())


@pytest.mark.parametrize("command", ["dedupe", "clusters", "pairs"])
def test_the_slider_shows_the_groups_of_each_radius_but_marks_only_copies(show, photos, command):
    page, sizes = show(command, "photos", "-r", "12"), []
    for radius in 12, 8, 4, 2:
        page.locator("#radius").fill(str(radius))
        expect(page.locator("#radius-shown")).to_have_text(f"{radius} bits")
        assert saved(page) == dropped_by("photos")
        sizes.append(page.locator(".match:not(:empty)").count())
        assert sizes[-1] == len(dropped_by("photos", "-r", radius))
    assert len(set(sizes)) == 4
    assert set(page.locator(".match").all_text_contents()) == {"", "copy", "pixels differ"}


@pytest.fixture
def library(tmp_path):
    photo = photograph(1)
    save(photo, tmp_path / "lib" / "large.jpg")
    save(photo, tmp_path / "lib" / "large backup.jpg")
    save(photo.resize((320, 240)), tmp_path / "lib" / "dated <b>#1?.jpg", exif=exif())
    save(photo.crop((90, 40, 440, 320)), tmp_path / "lib" / "crop.jpg")
    save(photograph(2), tmp_path / "lib" / "other.jpg")
    save(photograph(2).resize((240, 180)), tmp_path / "lib" / "other small.jpg")


def card_of(page, name):
    return page.locator("#groups .card").filter(has=page.get_by_text(name, exact=True))


@pytest.mark.parametrize("command", ["dedupe", "clusters"])
def test_each_card_says_how_it_matches_and_why_it_stays(show, library, command):
    page = show(command, "lib", "--match", "similar")
    expect(page.locator("#slider")).to_be_hidden()
    expect(card_of(page, "large backup.jpg").locator(".match")).to_have_text("identical")
    expect(card_of(page, "other small.jpg").locator(".match")).to_have_text("copy")
    expect(card_of(page, "crop.jpg").locator(".match")).to_have_text("similar")
    dated = card_of(page, "dated <b>#1?.jpg")
    expect(dated.locator(".shot")).to_have_text("2021-05-04 10:11:12 · Acme Snap 7")
    expect(dated.locator(".why")).to_have_text("Stays: large.jpg lacks its camera and date")
    flags = ["--match", "similar"] if command == "dedupe" else []
    assert saved(page) == dropped_by("lib", *flags)
    assert (b"lib/crop.jpg" in saved(page)) == (command == "dedupe")


def test_keep_all_outlasts_a_reload_but_not_other_files(show, library):
    page = show("dedupe", "lib")
    page.get_by_role("button", name="Keep all").first.click()
    assert saved(page) == [b"lib/other small.jpg"]
    page.reload()
    assert saved(page) == [b"lib/other small.jpg"]
    save(photograph(2).resize((200, 150)), Path("lib/a.jpg"))
    assert saved(show("dedupe", "lib")) == dropped_by("lib")
    page.get_by_role("button", name="Forget my choices").click()
    assert saved(page) == [b"lib/large backup.jpg", b"lib/other small.jpg"]


@pytest.mark.parametrize("width", [1200, 360])
def test_the_large_view(show, library, width):
    page = show("dedupe", "lib")
    page.set_viewport_size({"width": width, "height": 700})
    page.get_by_role("button", name="Compare").first.click()
    names, images = page.locator("#sides .name"), page.locator("#sides img")
    expect(names).to_have_text(["large.jpg", "dated <b>#1?.jpg"])
    expect(images.first).to_have_js_property("naturalWidth", 480)  # The file, not its thumbnail.
    expect(images.last).to_have_attribute("src", re.compile("^file:"))
    left, right = images.first.bounding_box(), images.last.bounding_box()
    assert (left["y"] == right["y"]) == (width > 560)
    assert min(left["width"], right["width"]) > 300
    assert right["x"] + right["width"] <= width
    page.keyboard.press("ArrowRight")
    expect(names).to_have_text(["large.jpg", "large backup.jpg"])
    images.last.click()
    page.get_by_role("button", name="Next").click()
    expect(names).to_have_text(["other.jpg", "other small.jpg"])
    page.keyboard.press("Escape")
    expect(page.locator("#large")).to_be_hidden()
    expect(card_of(page, "large backup.jpg")).to_have_class("card kept")
    assert saved(page) == [b"lib/other small.jpg"]


@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_a_picture_is_not_marked_for_its_own_entry_in_an_index(show, library, is_elsewhere):
    assert main(["index", "add", "seen", "lib", "--quiet"]) == 0
    folder = Path("lib").rename("moved") if is_elsewhere else "lib"
    expect(show("pairs", str(folder), "seen").locator("#save")).to_be_disabled()


def test_thumbnails_load_and_names_stay_text(show, photos):
    page = show("dedupe", "photos", "-r", "8")
    assert set(NAMES) <= set(page.locator(".kept .name").all_text_contents())
    assert page.locator(".name *").count() == 0
    images = page.locator("img")
    assert images.count() == page.locator(".card").count() > 8
    sizes = "all => Promise.all(all.map(i => i.decode().then(() => i.naturalWidth)))"
    assert min(images.evaluate_all(sizes)) == 40
    expect(page.locator(".kept .facts").first).to_contain_text("160 \u00d7 120")


def test_by_keyboard_alone(show, photos):
    page, press = (
        show("dedupe", "photos", "-r", "8"),
        lambda *keys: [page.keyboard.press(k) for k in keys],
    )
    before = dropped_by("photos")
    press("Tab", "ArrowLeft", "ArrowLeft")
    expect(page.locator("#radius-shown")).to_have_text("6 bits")
    press("Home", "Tab", "Tab", "Space")
    expect(page.locator("#status")).to_contain_text("nothing is kept of 1 group")
    expect(page.locator(".warning").first).to_be_visible()
    press("Tab", "Space")
    expect(page.locator(".warning").first).to_be_hidden()
    swapped = {b"photos/" + NAMES[0].encode(), b"photos/small 0.png"}
    assert set(saved(page, lambda: press("s"))) == set(before) ^ swapped
    page.locator("#radius").fill("8")
    assert b"photos/small 0.png" not in saved(page)


def test_narrow_and_dark(show, photos):
    page = show("dedupe", "photos")
    background = "getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
    assert min(page.evaluate(background)) > 200
    page.emulate_media(color_scheme="dark")
    assert max(page.evaluate(background)) < 50
    page.set_viewport_size({"width": 320, "height": 600})
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    first, second = (page.locator(".card").nth(n).bounding_box() for n in (0, 1))
    assert first["y"] == second["y"]


def test_two_folders(show):
    for seed in range(5):
        save(picture(seed), Path(f"train/{seed}.png"))
        save(picture(seed + 3), Path(f"test/{seed}.jpg"))
    page = show("pairs", "test", "train")
    expect(page.locator("#summary")).to_contain_text(
        "2 of the 5 pictures in test can be found in train"
    )
    assert saved(page) == [b"test/0.jpg", b"test/1.jpg"]
    assert sorted(page.locator(".kept .name").all_text_contents()) == ["3.png", "4.png"]


def test_folders_that_overlap(show):
    save(picture(1), Path("photos/new/only.png"))
    expect(show("pairs", "photos/new", "photos").locator("#save")).to_be_disabled()


def test_closest_drops_nothing_unasked(show, photos):
    page = show("closest", "photos", "--top", "3")
    expect(page.locator("#save")).to_be_disabled()
    page.locator(".card").first.click()
    assert len(saved(page)) == 1


def test_a_table_of_hashes_finds_its_pictures(show, photos):
    assert main(["hash", "photos", "-o", "hashes.csv", "--quiet"]) == 0
    assert show("dedupe", "hashes.csv").locator("img[src]").count() == 9


def test_many_groups_of_names(show):
    hashes = np.random.default_rng(0).integers(2**64, size=5100, dtype=np.uint64).tolist()
    rows = [(f"{NAMES[3]} {n}", f"{value:016x}") for n, value in enumerate(hashes)]
    rows += [(f"copy {n}", f"{value ^ (n < 100):016x}") for n, value in enumerate(hashes)]
    with Path("table.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("name", "hash"), *rows, *[("again", rows[200][1])] * 30])
    page = show("dedupe", "table.csv", "-r", "1")
    expect(page.locator(".limit")).to_contain_text("closest 5,000 of 5,100 groups")
    expect(page.locator(".frame").first).to_be_hidden()
    assert set(saved(page)) == {b"again", *(b"copy %d" % n for n in range(100, 5100))}
    for drawn in 40, 80, 120:
        expect(page.locator(".group")).to_have_count(drawn)
        page.locator("#more").evaluate("button => button.scrollIntoView()")
    page.get_by_role("button", name="8 more", exact=True).click()
    expect(page.get_by_text("again", exact=True)).to_have_count(30)


def test_a_name_that_a_kept_row_has_is_not_listed(show):
    values = ["ab"] * 4 + ["cd"] * 2 + ["ef"]
    rows = [f"{name},{value * 8}\n" for name, value in zip("aabcdbc", values, strict=True)]
    Path("table.csv").write_text("".join(["name,hash\n", *rows]))
    page = show("dedupe", "table.csv", "-r", "0")
    assert saved(page) == dropped_by("table.csv", "-r", 0) == [b"b"]
    expect(page.locator("#status")).to_contain_text("2 rows not listed")
    page.locator(".card").first.click()
    assert saved(page) == [b"a", b"b"]


def test_molecules_are_drawn_and_the_slider_sets_a_similarity(show, tmp_path):
    chains = [f"{'C' * n}c1ccccc1{end}" for n in (3, 4, 5) for end in ("O", "C(=O)N")]
    (tmp_path / "a.smi").write_text("".join(f"{s} <b>{n}\n" for n, s in enumerate(chains * 2)))
    page = show("dedupe", "a.smi", "--min-similarity", "0.62")
    expect(page.locator("#summary")).to_contain_text("molecules lie in")
    expect(page.locator("#radius-shown")).to_have_text("0.62 or more")
    expect(page.locator(".card img").first).to_have_js_property("naturalWidth", 300)
    assert saved(page) == dropped_by("a.smi", "--min-similarity", 0.62)
    for step, least in (0, 1), (3, 0.85):
        page.locator("#radius").fill(str(step))
        expect(page.locator("#radius-shown")).to_have_text(f"{least} or more")
        assert saved(page) == dropped_by("a.smi", "--min-similarity", least)
    expect(page.locator(".distance").nth(1)).to_have_text("1 alike")


def test_texts_show_their_differences_and_stay_text(show, tmp_path):
    start = "<img src=x onerror=alert(1)> " + " ".join(f"word{n}" for n in range(200))
    (tmp_path / "a.txt").write_text(f"{start} the old end\n{start.upper()} a <b>new</b> end\n")
    page = show("dedupe", "a.txt", "--form", "text", "--min-similarity", "0.8")
    expect(page.locator(".card mark")).to_have_text(["the old end", "a <b>new</b> end"])
    expect(page.locator(".text").first).to_contain_text("[the same]")
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#sides .text").first).to_have_text(f"{start} the old end")
