//! `--time-format`. The elapsed times can be counted on a calendar.

use jiff::ToSpan;
use jiff::civil::date;

use super::*;

const DAY: f64 = 86_400.0;

fn attempt_by(pattern: &str, times: &[&str]) -> Result<Table> {
    let file: String = times.iter().map(|time| format!("{time};1\n")).collect();
    let options = options(|o| o.time_format = pattern.parse().unwrap());
    attempt(format!("t;y\n{file}"), &timed("t", &["y"]), &options)
}

#[track_caller]
fn read_by(pattern: &str, times: &[&str]) -> Table {
    attempt_by(pattern, times).unwrap()
}

#[track_caller]
fn refused_by(pattern: &str, time: &str, phrase: &str) {
    let message = attempt_by(pattern, &[time]).unwrap_err().to_string();
    assert!(["data.csv", pattern, phrase].iter().all(|part| message.contains(part)), "{message}");
}

#[test]
fn every_field_counts() {
    let cases = [
        ("%Y day %j", "2024 day 001", "2024 day 061", 60.0 * DAY),
        ("%M:%S", "01:30", "02:00", 30.0),
        ("%Y", "2024", "2025", 366.0 * DAY),
        ("%I.%M %p", "11.30 AM", "01.00 PM", 5400.0),
        ("%s", "1700000000", "1700000007", 7.0),
        ("%s%.f", "1700000000.25", "1700000001", 0.75),
        ("%s.%N", "-1.25", "-0.5", 0.75),
        ("%s %z", "1700000000 +0100", "1700000007 -0500", 7.0),
        ("%G-W%V", "2020-W52", "2021-W01", 14.0 * DAY),
        ("%g%V%u", "20537", "21011", DAY),
        ("%Y-%U", "2024-00", "2024-02", 13.0 * DAY),
        ("%Y-%W", "2024-01", "2024-03", 14.0 * DAY),
        ("W%V", "W01", "W53", 364.0 * DAY),
        ("%U %w", "00 0", "53 6", 377.0 * DAY),
        ("%a %R", "Mon 23:00", "Sun 01:00", 5.0 * DAY + 7200.0),
        ("%H:%M%z", "10:00+0200", "09:30+0100", 1800.0),
        ("%Y-%m %:z", "2024-01 +01:00", "2024-02 +00:00", 31.0 * DAY + 3600.0),
        ("%b %d", "Feb 28", "Feb 29", DAY),
        ("%a %b %d", "Wed Feb 28", "Fri Mar 01", 2.0 * DAY),
        ("%a %b %d", "Tue Feb 28", "Wed Mar 01", DAY),
        ("%j", "059", "366", 307.0 * DAY),
        ("%C%y", "1950", "1951", 365.0 * DAY),
        ("%C%y", "1968", "1969", 366.0 * DAY),
        ("%F %p", "2024-01-01 AM", "2024-01-01 PM", DAY / 2.0),
        ("%H:%M %p", "01:00 PM", "14:00 PM", 3600.0),
        ("%T", "10:00:59", "10:00:60", 1.0),
    ];
    for (pattern, first, second, elapsed) in cases {
        let table = read_by(pattern, &[first, second]);
        assert_eq!(table.warns(&[]).times(), [0.0, elapsed], "{pattern}");
    }
}

#[test]
fn every_day_of_every_calendar_reads_back() {
    let days = || date(1995, 1, 1).series(1.day()).take(29 * 366);
    let expected: Vec<_> = (0..days().count()).map(|day| day as f64 * DAY).collect();
    for pattern in ["%G-%V-%u", "%Y %U %a", "%Y %W %w", "%y%j", "%D %A %j %g %V %U %W"] {
        let times: Vec<_> = days().map(|day| day.strftime(pattern).to_string()).collect();
        let times: Vec<_> = times.iter().map(String::as_str).collect();
        assert!(read_by(pattern, &times).warns(&[]).times() == expected, "{pattern}");
    }
}

#[test]
fn february_without_a_year_has_29_days_only_if_a_row_says_so() {
    let leap = read_by("%b %d", &["Feb 28", "Feb 29", "Mar 01"]);
    assert_eq!(leap.warns(&[]).times(), [0.0, DAY, 2.0 * DAY]);
    let unknown = read_by("%b %d", &["Feb 28", "Mar 01", "Mar 02"]);
    assert_eq!(unknown.warns(&["28 days"]).times(), [0.0, DAY, 2.0 * DAY]);
    read_by("%b %d", &["Mar 01", "Dec 31"]).warns(&[]);
    assert!(attempt_by("%b %d", &["Mar 01", "Feb 29"]).is_err());
}

#[test]
fn the_repeated_hour_is_passed_twice() {
    let elapsed = |clock: &[&str]| {
        let times: Vec<_> =
            clock.iter().map(|at| format!("2024-10-27 {at} Europe/Paris")).collect();
        let times: Vec<_> = times.iter().map(String::as_str).collect();
        read_by("%F %R %Q", &times).warns(&["came twice"]).times()
    };
    assert_eq!(elapsed(&["01:00", "02:00", "02:00", "03:00"]), [0.0, 3600.0, 7200.0, 10_800.0]);
    assert_eq!(elapsed(&["02:00", "02:30", "02:00", "02:30"]), [0.0, 1800.0, 3600.0, 5400.0]);
    let settled = ["2024-10-27 02:30+0200 Europe/Paris", "2024-10-27 02:45+0100 Europe/Paris"];
    assert_eq!(read_by("%F %R%z %Q", &settled).warns(&[]).times(), [0.0, 4500.0]);
}

#[test]
fn a_pattern_with_a_field_that_cannot_be_used_is_refused() {
    for (pattern, phrase) in [
        ("%Y-W%V", "%G"),
        ("%G-%m-%d", "%Y"),
        ("%R-%R", "hour twice"),
        ("%C %y", "year twice"),
        ("%s %H", "twice"),
        ("%I:%M", "%p"),
        ("%R%.f", "fraction"),
        ("%Y-%m %a", "weekday"),
        ("%b %U", "needs a year"),
        ("%U %W", "needs a year"),
        ("%z", "no date or time"),
        ("%F %Z", "ambiguous"),
        ("%é", "cannot be read"),
        ("%Y%-", "ends inside"),
    ] {
        refused_by(pattern, "1", phrase);
    }
}

#[test]
fn fields_that_disagree_are_refused() {
    for (pattern, time, phrase) in [
        ("%F %j", "2024-02-01 033", "no day"),
        ("%F %a", "2024-02-01 Fri", "no day"),
        ("%F W%V", "2024-02-01 W06", "no day"),
        ("%Y-%j", "2023-366", "no day"),
        ("%G-W%V", "2024-W53", "no day"),
        ("%Y-%U", "2023-00", "no day"),
        ("%R %p", "13:00 AM", "contradicts"),
        ("%F %R %Q", "2024-03-31 02:30 Europe/Paris", "skipped"),
        ("%F %R%z %Q", "2024-07-01 12:00+0100 Europe/Paris", "its zone"),
        ("%F %R%z %Q", "2024-07-01 12:00+0100 +0200", "its zone"),
        ("%R %Q", "12:00 Europe/Paris", "depends on the date"),
    ] {
        refused_by(pattern, time, phrase);
    }
}
