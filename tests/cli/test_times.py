import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DAYS = pd.date_range("2024-01-27", periods=10)
HOURS = pd.date_range("2024-01-31 09:30", periods=20, freq="h")
MONTHS = pd.period_range("2023-08", periods=10, freq="M")


def lines(times, header="when;flow"):
    return [header, *(f"{time};{place * 7 % 5}.5" for place, time in enumerate(times))]


@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        *(
            (DAYS, spelling)
            for spelling in (
                *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"),
                *("%d-%m-%Y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d", "%d %b %Y", "%d-%b-%y", "%d%b%Y"),
                *("%B %d, %Y", "%a, %d %b %Y", "%Y-%b-%d"),
            )
        ),
        *(
            (HOURS, spelling)
            for spelling in (
                *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S,000", "%Y%m%d%H%M"),
                *("%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M", "%Y%m%dT%H%M%S", "%d-%b-%Y %H:%M"),
            )
        ),
        *(
            (MONTHS, spelling)
            for spelling in ("%Y-%m", "%m/%Y", "%Y%m", "%YM%m", "%m.%Y", "%Y.%m", "%b %Y", "%b-%y")
        ),
        (pd.period_range("2020Q1", periods=9, freq="Q"), "%Y-Q%q"),
        (pd.period_range("2020Q1", periods=9, freq="Q"), "Q%q %Y"),
        (pd.date_range("2020-12-07", periods=9, freq="W-MON"), "%G-W%V"),
        (pd.date_range("1964-07-15", periods=9, freq="12MS"), "%d.%m.%y"),
        (HOURS.tz_localize("UTC"), "%Y-%m-%dT%H:%MZ"),
        (HOURS.tz_localize("UTC"), "%Y-%m-%d %H:%M:%S UTC"),
        (pd.date_range("2021-10-30 22:00", periods=9, freq="h", tz="Europe/Berlin"), "%F %T%z"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_usual_spellings(read, times, spelling):
    assert read(lines(times.strftime(spelling))).index.tolist() == times.tolist()


def test_date_and_time_of_day_in_two_columns(read):
    found = read(lines(HOURS.strftime("%d.%m.%Y;%H:%M"), "Date;Time;flow"))
    assert_array_equal(found.index, HOURS)


def test_times_of_day(read):
    found = read(lines(HOURS[:10].strftime("%I:%M %p")))
    assert_array_equal(found.index, HOURS[:10] - HOURS[0].normalize())


def test_long_time_stamps_keep_every_digit(read):
    stamps = [1_700_000_000_000_000_001 + step for step in range(8)]
    assert read(lines(stamps)).index.tolist() == stamps


def test_ambiguous_dates_need_an_option(read):
    content = lines(f"{day:02}/02/2024" for day in range(2, 12))
    with pytest.raises(ValueError, match=r"Line 3.*'03/02/2024' is an ambiguous.*--day-first"):
        read(content)
    assert read(content, day_first=True).index[1] == pd.Timestamp("2024-02-03")
    assert read(content, day_first=False).index[1] == pd.Timestamp("2024-03-02")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_only_one_order_makes_years_of_months_regular(read, spelling):
    months = pd.date_range("2020", periods=30, freq="MS")
    assert_array_equal(read(lines(months.strftime(spelling))).index, months)


def test_other_spellings_are_labels_until_their_format_is_given(read):
    content = lines(DAYS.strftime("day %j of %Y"))
    with pytest.warns(UserWarning, match="taken as evenly spaced.*--date-format"):
        assert read(content, time="when").index[0] == "day 027 of 2024"
    assert_array_equal(read(content, time="when", date_format="day %j of %Y").index, DAYS)


ISO = list(DAYS.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([*ISO, ""], "Line 12 has a value but no time"),
        ([*ISO, "2024-02-30"], "Line 12.*not a date"),
        ([*ISO, "2024-13-02"], "Line 12.*not a date"),
        ([*ISO, "06/02/2024"], "Line 12.*not a date"),
        ([*ISO, "2024-03"], "Line 12.*not a date"),
        ([*ISO, "2024-02-06 00:00Z"], "Line 12.*time zone"),
        ([*DAYS.strftime("%d/%m/%Y"), "02/13/2024"], "Line 12.*not a date"),
        ([*DAYS.strftime("%d %b %Y"), "10:00"], "Line 12.*not a date"),
        (DAYS.strftime("%b-%d"), "a day or a year"),
        (HOURS.strftime("%H:%M"), "Line 17.*across midnight"),
    ],
)
def test_bad_times_are_refused_unless_they_are_ignored(read, times, message):
    with pytest.raises(ValueError, match=message):
        read(lines(times))
    assert read(lines(times), no_time=True).index.tolist() == list(range(len(times)))


def test_a_measurement_named_x_is_not_the_time(read):
    found = read(lines([3, 1, 4, 1, 5, 9, 2, 6], "x;y"), column="y")
    assert found.index.tolist() == list(range(8))


@pytest.mark.parametrize(
    "times",
    [
        pd.Index(np.geomspace(1, 99, 12)),
        pd.Index([2.4, 2.4, 2.6, 3.2, 3.2, 3.2, 4.0, 6.2, 6.6, 6.6]),
        pd.Index([*range(20), 18, 19, 20]),
        HOURS[[0, 1, 2, 3, 3, 4, 5, 6, 7]],
        HOURS[[0, 1, 2, 5, 3, 4, 9, 17, 8]],
        pd.date_range("2023-10-29 02:00", periods=4, freq="15min")[[0, 1, 2, 3] * 3],
    ],
    ids=["uneven", "repeated", "stepping back", "repeated hour", "unsorted", "clock put back"],
)
def test_times_are_handed_over_as_written(read, times):
    found = read(lines(times))
    assert found.index.tolist() == times.tolist()
    assert found.tolist() == [place * 7 % 5 + 0.5 for place in range(len(times))]


def test_a_time_of_day_may_step_back(read):
    clock = ["01:30", "01:45", "02:00", "02:45", "02:00", "02:45", "03:00", "03:00"]
    assert read(lines(clock)).index.tolist() == [pd.Timedelta(f"{time}:00") for time in clock]


def test_events_with_no_value_keep_their_rows_and_empty_rows_are_announced(read):
    with pytest.warns(UserWarning, match="no time and no value, the first on line 23"):
        found = read([*lines(HOURS, "when;flow;event"), "2024-02-01 04:52:11;;Stop", "NA;NA;"])
    assert found.index[-1] == pd.Timestamp("2024-02-01 04:52:11")
    assert found.isna().tolist() == [False] * 20 + [True]


MARCH = pd.date_range("2022-03-01", periods=25)


@pytest.mark.parametrize("spelling", ["%y.%m.%d", "%y/%m/%d", "%y-%m-%d", "%y-%b-%d"])
def test_a_year_first_is_not_taken_for_a_day(read, spelling):
    content = lines(MARCH.strftime(spelling), "date;flow")
    with pytest.raises(ValueError, match=r"ambiguous.*--date-format"):
        read(content)
    assert_array_equal(read(content, date_format=spelling).index, MARCH)


def test_six_digits_named_as_a_date_are_numbers_with_a_warning(read):
    with pytest.warns(UserWarning, match="'220301' was read as a number.*--date-format"):
        assert read(lines(MARCH.strftime("%y%m%d"), "date;flow")).index[0] == 220301


@pytest.mark.parametrize("spelling", ["%d.%m.%y", "%d-%b-%y"])
def test_days_of_one_month_are_not_taken_for_years(read, spelling):
    assert_array_equal(read(lines(MARCH.strftime(spelling))).index, MARCH)


@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        (pd.date_range("2022-03-25", periods=240, freq="h"), "%y.%m.%d %H:%M"),
        (pd.date_range("2022-03-25", periods=20, freq="h"), "%d.%m.%y %H:%M"),
    ],
)
def test_the_likelier_place_of_a_short_year_is_announced(read, times, spelling):
    with pytest.warns(UserWarning, match="was read as 25 March 2022"):
        assert_array_equal(read(lines(times.strftime(spelling))).index, times)


WITH_GAP = pd.period_range("2001-01", periods=40, freq="M").delete(range(14, 24))
MINUTES = pd.date_range("2023-12-31 22:00", periods=20, freq="20min")


@pytest.mark.parametrize(
    ("times", "names", "spelling"),
    [
        (WITH_GAP, "", "%Y;%m"),
        (WITH_GAP, "vuosi;kuukausi", "%Y;%m"),
        (WITH_GAP, "Year;Month", "%Y;%b"),
        (WITH_GAP, "mo;yr", "%m;%y"),
        (DAYS, "", "%Y;%m;%d"),
        (DAYS, "day;month;year", "%d;%m;%Y"),
        (HOURS, "", "%Y;%m;%d;%H"),
        (HOURS, "YEAR;DOY;HR", "%Y;%j;%H"),
        (HOURS, "Year;Month;Day;Time", "%Y;%m;%d;%H:%M"),
        (MINUTES, "YY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M"),
        (MINUTES, "date;hour;minute", "%d/%m/%Y;%H;%M"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_parts_of_a_time_are_joined(read, times, names, spelling):
    times = times.floor("h") if "%H" in spelling and "%M" not in spelling else times
    found = read(lines(times.strftime(spelling), names and f"{names};flow"))
    assert found.index.tolist() == times.tolist()


def test_a_day_may_end_at_hour_24(read):
    parts = [f"2024;1;{day};{hour}" for day in (1, 2) for hour in range(1, 25)]
    found = read(lines(parts, "year;month;day;hour;flow"))
    assert_array_equal(found.index, pd.date_range("2024-01-01 01:00", periods=48, freq="h"))


def test_quarters_with_no_names_are_not_months(read):
    parts = [f"{year};{quarter}" for year in range(2001, 2005) for quarter in range(1, 5)]
    assert read(lines(parts, ""), column="3").index.tolist() == [int(it[:4]) for it in parts]
