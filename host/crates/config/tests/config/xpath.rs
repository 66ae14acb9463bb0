//! XPath, through `must`.

use tollbar_config::{Config, ErrorKind};

use crate::module;

#[test]
fn expressions_mean_what_xpath_and_yang_say() {
    let data = "c { e two; b 'y x'; i kid; r q; l { k p; n 1; } l { k q; n 2; } l { k s; n 2; } t 3; t 4; }";
    for truth in [
        "1 + 2 * 3 = 7 and 7 mod 4 = 3 and 1 div 2 = .5 and -(-1) = 1 and 3 - 1 - 1 = 1",
        "string(1 div 0) = 'Infinity' and string(2.0) = '2' and string(number('1e3')) = 'NaN'",
        "round(-1.5) = -1 and floor(1.9) = 1 and ceiling(1.1) = 2",
        "substring('12345', 1.5, 2.6) = '234' and translate('abc', 'ab', 'X') = 'Xc'",
        "concat(substring-before('a/b', '/'), substring-after('a/b', '/')) = 'ab'",
        "normalize-space(' a  b ') = 'a b' and string-length('é') = 1 and starts-with(e, 'tw')",
        "t = 3 and t != 3 and t = '4' and not(t = 5) and t > 3 and not(t > 4) and t = true()",
        "not(gone = gone) and not(gone != 1) and l/n < t and l/k = r and d = 9",
        "count(l) = 3 and sum(l/n) = 5 and l[2]/k = 'q' and l[last()]/k = 's' and l[n = 2][2]/k = 's'",
        "count(//n) = 3 and count(l/..) = 1 and count(l | l[1] | t) = 5 and (t | l/k)[1] = 'p'",
        "l[3]/preceding-sibling::l[1]/k = 'q' and count(l[1]/following::k) = 2",
        "local-name(l/ancestor::*) = 'c' and /m:c/child::m:e/text() = 'two' and not(@e)",
        "l[k = current()/r]/n = 2 and count(l[n = current()/l[2]/n]) = 2 and deref(r)/../n = 2",
        "count(l[n = current()/l[2]/n and k != 'q']) = 1 and count(l[k = current()/l/k]) = 3",
        "enum-value(e) = 2 and bit-is-set(b, 'x') and not(bit-is-set(b, 'z')) and b = 'x y'",
        "i = 'm:kid' and i = 'kid' and derived-from(i, 'base') and not(derived-from(i, 'kid'))",
        "re-match(e, 't.o') and not(re-match(e, 'w')) and re-match('q', r)",
    ] {
        for (expression, is_valid) in [(truth.into(), true), (format!("not({truth})"), false)] {
            let schema = module(&format!(
                "identity base; identity kid {{ base base; }}
                container c {{ must \"{expression}\";
                  leaf e {{ type enumeration {{ enum two {{ value 2; }} }} }}
                  leaf b {{ type bits {{ bit x; bit y; bit z; }} }}
                  leaf i {{ type identityref {{ base base; }} }}
                  leaf r {{ type leafref {{ path ../l/k; }} }}
                  leaf d {{ type int8; default 9; }}
                  list l {{ key k; leaf k {{ type string; }} leaf n {{ type int8; }} }}
                  leaf-list t {{ type int8; }} }}"
            ));
            let verdict = Config::parse(&schema.unwrap(), "", data).err().map(|error| error.kind());
            assert_eq!(verdict, (!is_valid).then_some(ErrorKind::Must), "{expression}");
        }
    }
}

/// The budget of steps is linear in the data, so what stays within it is not quadratic.
#[test]
fn constraints_across_a_list_stay_within_a_linear_budget() {
    let data =
        String::from_iter((0..5000).map(|n| format!("l {{ k {n}; v {n}; group {}; }}", n % 3)));
    let validate = |rule: &str| {
        let schema = module(&format!(
            "list l {{ key k; leaf k {{ type int32; }} leaf group {{ type int8; }} leaf v {{ {rule} }} }}"
        ));
        Config::parse(&schema.unwrap(), "", &data).err().map(|error| error.kind())
    };
    for path in ["/l/k", "../../l[group = current()/../group]/k"] {
        assert_eq!(validate(&format!("type leafref {{ path '{path}'; }}")), None, "{path}");
    }
    for must in [
        "count(../../l) > 1 and sum(/l/k) > . and /l/k = . and /l/k >= .",
        "count(/l[v = current()]) = 1 and /l/v[. = current()]",
        "count(/l[group = current()/../group]) > 1",
    ] {
        assert_eq!(validate(&format!("type int32; must '{must}';")), None, "{must}");
    }
    assert_eq!(
        validate("type int32; must 'not(/l[v > current() + 5000])';"),
        Some(ErrorKind::Limit)
    );
}
