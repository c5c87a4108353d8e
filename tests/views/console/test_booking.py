"""Taking calls and changing bookings, in a browser against a daemon."""

import re

from playwright.sync_api import expect

from tests.views.console.office import CLINIC, FAR, HOME, MARKUP, book, booked, day, ride, status


def test_a_call_by_keyboard_alone_keeps_its_time_to_arrive_by(daemon, anna):
    keys = anna.keys
    keys.press("n")
    expect(anna.field("Name")).to_be_focused()
    keys.type("O")
    for label, typed in (("From", "10 herring st"), ("To", "10 salt st")):
        anna.tab_to(anna.field(label))
        keys.insert_text(typed)
        expect(anna.page.locator("[role=option]").first).to_contain_text("Doggerhaven")
        keys.press("ArrowDown")
        keys.press("Enter")
    anna.tab_to(anna.field("Timing"))
    for typed in ("Arr", "10", "03092027"):
        keys.type(typed)
        keys.press("Tab")
    anna.tab_to(anna.field("Name"), key="Shift+Tab")
    keys.press("End")
    keys.press("Enter")
    expect(anna.answer).to_contain_text("Yes, it can be done")
    for read_back in ("Tuesday 9 March 2027", HOME, CLINIC, "by 10:00"):
        expect(anna.answer).to_contain_text(read_back)

    keys.type(" Rider")  # The answer has not taken the focus, so the space books nothing.
    keys.press("Control+Enter")
    reply = status(daemon, booked(anna))
    assert reply["booking"]["details"]["name"] == "O Rider"
    assert reply["booking"]["dropoff_latest"].startswith(f"{day(1)}T10:00:00")
    assert f"{day(1)}T09:30" < reply["request"]["dropoff_eta"] < f"{day(1)}T10:01"
    expect(anna.page.locator(":focus")).to_have_text("Next call")
    keys.press("Enter")
    expect(anna.field("Name")).to_be_focused()
    expect(anna.field("From")).to_have_value("")


def test_a_time_that_is_typed_short_and_last_can_be_booked_with_the_mouse(daemon, anna):
    anna.open("book")
    anna.choose_place("From", HOME)
    anna.choose_place("To", CLINIC)
    anna.fill(Name="O Rider", Date=day(2), Time="930")
    anna.field("Time").press("Enter")
    expect(anna.answer).to_contain_text("Yes, it can be done")
    anna.press("Book it")
    assert status(daemon, booked(anna))["booking"]["pickup_time"].startswith(f"{day(2)}T09:30")


def test_the_form_chooses_no_place_and_takes_no_nonsense(anna):
    anna.open("book")
    anna.fill(Date=day(2), Time="9h30", From="99 Herring Street")
    expect(anna.page.locator("[role=option]").first).to_contain_text("this street, but not this number")
    expect(anna.field("Time")).to_have_value("09:30")
    anna.keys.press("Tab")
    expect(anna.field("From")).to_have_value("99 Herring Street")
    anna.press("Check")
    expect(anna.page.locator("input:invalid")).to_have_count(2)  # From is not known, and To is empty.

    anna.choose_place("From", HOME)
    anna.choose_place("To", HOME)
    anna.press("Check")
    expect(anna.answer.locator(".fault")).to_contain_text("To: ")
    anna.choose_place("To", CLINIC)
    anna.fill(Seats="0.5")
    anna.press("Check")
    expect(anna.answer.locator(".fault")).to_contain_text("Seats: ")
    anna.fill(Seats="1", To="54.9, 2.8")
    anna.press("Check")
    expect(anna.answer).to_contain_text("from the nearest street")
    expect(anna.answer).not_to_contain_text("_")


def test_a_regular_with_needs_gets_both_ways_or_neither(daemon, anna):
    anna.open("book")
    anna.choose_place("From", HOME)
    anna.choose_place("To", CLINIC)
    anna.fill(Name="Rider B", Date=day(3), Time="830", **{"Boarding (min)": "6"})
    expect(anna.field("Getting off (min)")).to_have_value("2")
    anna.fill(Wheelchairs="1")
    for label in ("Ramp", "Book the way back too", "Repeat it every week"):
        anna.field(label).check()
    anna.fill(Time_back="20", **{"Last day, if any": day(10)})
    anna.press("Check")
    expect(anna.answer).to_contain_text("No, not as asked")
    expect(anna.answer.get_by_text("Book it")).to_have_count(0)

    anna.fill(Time_back="12")
    anna.press("Check")
    anna.press("Book it")
    id = booked(anna)
    there, back = status(daemon, id), status(daemon, f"{id}-back")
    assert there["rides"] == [f"{id}@{day(3)}", f"{id}@{day(10)}"]
    assert (back["booking"]["pickup"], len(back["rides"])) == (there["booking"]["dropoff"], 2)
    for way in (there, back):
        needs = [way["booking"][field] for field in ("load", "skills", "service_min", "dropoff_service_min")]
        assert needs == [{"seats": 1, "wheelchairs": 1}, ["ramp"], 6, 5]

    anna.press("Open the booking")
    anna.press("Thu 18 Mar 2027")
    expect(anna.region("Planned")).to_contain_text("Way back")
    anna.page.get_by_role("button", name="Cancel").dblclick()
    expect(anna.dialog).to_contain_text("The way back stays booked")
    assert status(daemon, f"{id}@{day(10)}")["request"]["status"] == "promised"
    anna.press("Cancel the booking")
    expect(anna.region("Planned")).to_contain_text("Cancelled")


def test_a_known_caller_is_offered_the_last_trip_and_another_time(daemon, anna):
    needs = {"skills": ["ramp"], "service_min": 4}
    book(daemon, ride("known", MARKUP, day(4), "09:00", FAR, phone="+358 40 765 4321", **needs))
    anna.open("book")
    anna.fill(Date=day(4), Phone="040 7654321")
    anna.page.locator(".earlier button", has_text=MARKUP).click()
    anna.press("Check")
    expect(anna.answer).to_contain_text("All vehicles busy")  # The only ramp is taken by the first trip.
    anna.answer.get_by_role("button", name="Pick up at").first.click()
    anna.press("Book it")
    first, again = (status(daemon, id)["booking"] for id in ("known", booked(anna)))
    assert again["pickup_time"] != first["pickup_time"]
    for field in ("pickup", "dropoff", "skills", "service_min", "details"):
        assert again[field] == first[field]


def test_a_trip_whose_time_is_over_today_is_offered_for_tomorrow(anna):
    dates = anna.page.evaluate(
        """async (booking) => {
            const { draftAgain } = await import("dispatcher/console/booking/draft.js");
            const asked = [["08", "08:59"], ["08", "09:01"], ["10", "09:01"]];
            return asked.map(([day, now]) => draftAgain(booking, `2027-03-${day}`, `2027-03-08T${now}`).date);
        }""",
        ride("past", "Rider", day(-7), "09:00"),
    )
    assert dates == [day(0), day(1), day(2)]


def test_two_people_change_one_booking_and_neither_undoes_the_other(daemon, anna, ben):
    book(daemon, ride("both", "Rider C", day(6), "09:00"))
    for clerk in (anna, ben):
        clerk.open("change/both")
        expect(clerk.field("Time")).to_have_value("09:00")
    anna.fill(**{"May wait (min)": "25"})
    ben.fill(Time="1130")
    ben.press("Save the change")
    expect(ben.region("History")).to_contain_text("09:00 → Sun 14 Mar 2027, 11:30")

    anna.press("Save the change")
    expect(anna.answer).to_contain_text("Changed by ben")
    assert status(daemon, "both")["booking"]["pickup_latest"].startswith(f"{day(6)}T11:40")
    anna.press("Take in their change, and keep mine")
    anna.press("Save the change")
    expect(ben.region("Asked for")).to_contain_text("11:30 to 11:55")

    anna.press("Rider's link")
    anna.press("Make a link")
    expect(anna.field("Link")).to_have_value(re.compile("/ride/"))

    # A change that is left half done is nowhere in the next caller's form.
    ben.press("Change")
    ben.fill(Name="Half done")
    ben.press("New booking")
    expect(ben.page.locator("h1")).to_have_text("New booking")
    expect(ben.field("Name")).to_have_value("")
    expect(ben.field("From")).to_have_value("")
    assert status(daemon, "both")["booking"]["details"]["name"] == "Rider C"
