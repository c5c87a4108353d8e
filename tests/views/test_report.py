import json

from playwright.sync_api import expect

import dispatcher
from dispatcher.views.report import plan_html, report_html
from scripts.support.browser import figure, search, slide_to
from scripts.support.scenarios import MORNING, at
from tests.on_a_line import charger, line, replayed, request, van

MARKUP = "</script><b>"


def minute(number):
    return MORNING.timestamp() + 60 * number


def test_the_slider_plays_the_day_offline_and_ends_on_its_totals(page, show):
    requests = [request("a", 10, 60, to=30), request("far", 500, 20)]
    chargers, sites = [charger(plugs=2, site="yard")], [{"id": "yard", "max_kw": 45}]
    day = replayed([van(kwh=0)], requests, chargers, sites=sites, timezone="Asia/Kolkata")
    show(report_html(day))

    slide_to(page, minute(70))
    expect(page.locator("#clock")).to_have_text("14:40:00")
    search(page, "VAN")
    expect(page.locator("#followed")).to_contain_text("Serving a")

    (charge, *_) = (stop for stop in day.driven.routes[0].stops if stop.kind == "charge")
    slide_to(page, (charge.begin + charge.depart) / 2)
    expect(page.locator("#power-key")).to_have_text("drawn45 kWcap45 kW")
    page.get_by_role("tab", name="Chargers").click()
    expect(page.locator("#list")).to_contain_text("1 of 2 in use")

    slide_to(page, minute(75))
    page.select_option("#speed", "1200")
    page.click("#play")
    expect(figure(page, "At work")).to_have_text("0 of 1")
    expect(page.locator("#play")).to_have_text("Play")
    totals = day.summary.totals
    shown = [figure(page, name).inner_text() for name in ("Served", "Left out", "Revenue", "Energy bought")]
    assert shown == ["1", "1", f"{totals.revenue:.2f}", f"{totals.charged_kwh:.0f} kWh"]
    page.get_by_role("tab", name="Left out").click()
    expect(page.locator("#list")).to_contain_text(day.driven.unserved[0].detail)
    assert page.asked == [page.url.partition("#")[0]]


def test_markup_in_any_id_appears_as_typed_and_is_followed_everywhere(page, show):
    ride, refused = f"{MARKUP}<!--$data", f'<img src=x onerror="alert(1)">{MARKUP}'
    scenario = line(
        [van(MARKUP), *(van(f"spare{n}", x=90, kwh=0) for n in range(60))][::-1],
        [request(ride, 1, 5, to=20), request(refused, 900, 5)],
        [charger(MARKUP, site=MARKUP, price=None, tariff=MARKUP)],
        sites=[{"id": MARKUP, "max_kw": 9}],
        tariffs={MARKUP: [{"from": at(0), "price_per_kwh": 0.3}]},
    )
    show(plan_html(scenario, dispatcher.solve(scenario)))
    expect(page.locator("#price-key span")).to_have_text(MARKUP)
    expect(page.locator("#site option").last).to_have_text(f"Site {MARKUP}")

    search(page, ride)
    expect(page.locator("#followed h2 span")).to_have_text(ride)
    expect(page.locator('.lanes [aria-current="true"] b')).to_have_text(MARKUP)
    expect(page.locator('.lanes [aria-current="true"]')).to_be_in_viewport()

    page.locator(".sheet td", has_text="onerror").click()
    page.reload()
    expect(page.locator("#followed h2 span")).to_have_text(refused)
    assert page.locator("img").count() == 0


def test_a_click_on_the_map_follows_what_is_there(page, show):
    scenario = line([van("west", x=-5), van("middle"), van("east", x=5)])
    show(plan_html(scenario, dispatcher.solve(scenario)))
    page.click("#map")
    expect(page.locator("#followed h2")).to_have_text("Vehicle middle")
    page.keyboard.press("Escape")
    expect(page.locator("#followed")).to_be_hidden()


def test_without_coordinates_it_says_why_there_is_no_map_and_shows_the_rest(page, show, tmp_path):
    links = [
        {"source": one, "target": other, "length": 900, "travel_time": 60} for one, other in ("ab", "ba")
    ]
    (tmp_path / "map.json").write_text(json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": links}))
    scenario = line(
        [van(start={"node": "a"})],
        [request("ride", 0, 5, pickup={"node": "b"}, dropoff={"node": "a"})],
        network={"kind": "roads", "file": str(tmp_path / "map.json")},
    )
    show(plan_html(scenario, dispatcher.solve(scenario)))
    expect(page.get_by_text("has no coordinates")).to_be_visible()
    page.click(".lanes button")
    expect(page.locator("#followed")).to_contain_text("Serving ride")
    for width in (1024, 768, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
