//! `tollbar diff --format html`.

use serde_json::json;
use tollbar_tests::browser::{Browser, MARKUP};

use super::*;

/// 150 routes of IPv4 are newly rejected, one of IPv6 changes, one faults, and one stays.
fn with_report(flags: &str) -> Folder {
    let new = format!(
        "function route_match(prefix)
           if prefix.length == 32 then return {{ action = 3, attributes = {{ metric = 7 }} }} end
           if prefix.length == 48 then error('</pre></script>{MARKUP}') end
           return {{ action = prefix.length == 24 and 1 or 2 }}
         end"
    );
    let prefixes = (0..150).map(|n| format!("10.0.{n}.0/24"));
    let prefixes = prefixes.chain(["2001:db8::/32", "2001:dead::/48", "::/0"].map(String::from));
    let routes = prefixes.enumerate().map(|(n, prefix)| {
        json!({"prefix": prefix, "peer_as": 1 + n % 2, "aspath": [9, 1000 + n]}).to_string()
    });
    let (new_name, routes_name) = (format!("{MARKUP}.lua"), format!("{MARKUP}.jsonl"));
    let folder = Folder::with(&[
        ("old.lua", "function route_match() return { action = 2 } end"),
        (&new_name, &new),
        (&routes_name, &String::from_iter(routes)),
    ]);
    let mut command = folder.command(["diff", "old.lua", &new_name, &routes_name, "--format=html"]);
    command.args(flags.split_whitespace());
    folder.write("report.html", Ran::of(command, "").expect(1, &[]).out);
    folder
}

#[test]
fn it_names_no_other_file_and_says_when_its_table_is_cut() {
    let page = with_report("--examples 10").read("report.html");
    assert!(!page.contains("<img") && !page.contains("href=") && !page.contains("url("));
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (1, 1));
    assert!(page.contains("152 of 153 routes changed") && page.contains("has 11 of the 152"));
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_browser_draws_its_charts_and_searches_its_table() {
    let (folder, browser) = (with_report(""), Browser::start());
    browser.open(&format!("file://{}/report.html", folder.0.path().display()));
    browser.see("#newly_rejected", "151");
    for place in ["header code", "header .note", "#faults pre"] {
        browser.see(place, MARKUP);
    }
    let sizes =
        "[...document.querySelectorAll('.column .newly_rejected')].map((i) => i.offsetHeight)";
    let heights = browser.evaluate(sizes, ());
    assert!(heights[0].as_u64() > Some(100) && heights[1] == 2, "{heights}");

    let rows = |count: u32| browser.until("routes.tBodies[0].rows.length === it", count);
    rows(100);
    browser.click("#more", "");
    rows(152);
    for (words, count, row) in [
        ("10.0.149.77", 1, "10.0.149.0/24"),
        ("10.0.8.0/21", 8, "10.0.15.0/24"),
        ("10.0.8.0/21 as2", 4, "10.0.9.0/24"),
        ("2001:DB8:0:1::1", 1, "metric=7"),
        ("AS1007", 1, "10.0.7.0/24"),
        ("fault", 1, "2001:dead::/48"),
    ] {
        browser.tab_to("#search", "");
        browser.replace_text(words);
        browser.see("#found", &format!("{count} of 152"));
        browser.see("#routes td", row);
        rows(count);
    }
    browser.click("#kind option", "Attributes changed");
    rows(0);

    assert!(!browser.is_dark());
    browser.assert_sound();
    browser.become_dark_phone();
    assert!(browser.is_dark());
    browser.assert_sound();
}
