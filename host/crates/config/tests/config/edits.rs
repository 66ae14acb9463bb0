//! Edits and transactions.

use fastrand::Rng;
use tollbar_config::{
    Config, Edit,
    ErrorKind::{self, *},
    Format, Insert, Operation, Path,
};

use crate::{FORMATS, LAB, SAMPLE, assert_survives_every_form, get, lab, meaning, sample};

fn restconf(operation: Operation, path: &str, body: &str) -> Edit {
    Edit::new(operation, Path::Restconf(path.into()), body, Format::detect(body))
}

#[test]
fn snabbs_verbs_take_values_without_what_the_path_names() {
    let old = sample();
    for (edit, path, expected) in [
        (Edit::set("values/small", "010"), "/values/small", "8"),
        (Edit::set("/limits", "mtu 9500;"), "/limits", "mtu 9500;"),
        (Edit::set("/port[name=a]", "slot 7;"), "/port[position()=1]", "slot 7;"),
        (Edit::set("/port[name=c]", ""), "/port[position()=3]/name", "c"),
        (Edit::set("/port[name=b]/lease", "5"), "/port[name=b]", "lease 5; mtu 9000; slot 2;"),
        (Edit::set("/values/tags", "a 'b c'"), "/values/tags", "a \"b c\""),
        (Edit::set("/values/tags[position()=2]", "y"), "/values/tags", "z y \"+1\""),
        (
            Edit::set("/roa", "{ prefix ::/1; max-length 1; asn 1; }"),
            "/roa",
            "{ asn 1; max-length 1; prefix \"::/1\"; }",
        ),
        (Edit::set("/values/tags", "//a http://b/*"), "/values/tags", "\"//a\" \"http://b/*\""),
        (Edit::set("/values/tags[position()=1]", "x//y"), "/values/tags[position()=1]", "\"x//y\""),
        (Edit::set("/port[name='a']/slot", "6"), "/port[name=a]/slot", "6"),
        (Edit::set("/port[name='[c]']", ""), "/port[name=\"[c]\"]/name", "[c]"),
        (Edit::add("/values/levels", "9"), "/values/levels", "9"),
        (Edit::add("/port", "{ name c; } { name d; }"), "/port[position()=4]/name", "d"),
        (Edit::remove("/values/tags[position()=1]"), "/values/tags", "'' \"+1\""),
        (
            Edit::remove("/roa[asn=2][prefix=10.1.0.0/16][max-length=24]"),
            "/roa[position()=2]/asn",
            "3",
        ),
    ] {
        let new = old.apply(std::slice::from_ref(&edit)).unwrap();
        assert_eq!(get(&new, path), expected, "{edit:?}");
        assert_survives_every_form(&new);
    }
    assert_eq!(meaning(&old), meaning(&sample()));
}

#[test]
fn an_edit_that_does_not_fit_is_refused() {
    use Operation::*;
    for (edit, kind) in [
        (Edit::add("/port", "{ name c; } { name a; }"), Exists),
        (Edit::add("/port", "{ name c; } { name d; } { name e; } { name f; }"), TooMany),
        (Edit::add("/values/small", "1"), ErrorKind::Path),
        (Edit::add("/values/tags[position()=1]", "new"), Exists),
        (Edit::set("/port[name=c]/slot", "3"), NotFound),
        (Edit::set("/port[name=a]", "name a;"), Duplicate),
        (Edit::set("/port[name=a]/name", "c"), InvalidValue),
        (Edit::set("/port[name=a]/slot", "2"), NotUnique),
        (Edit::set("/port/slot", "2"), ErrorKind::Path),
        (Edit::set("/limits/mtu", "1600"), Must),
        (Edit::set("/limits/strict", ""), Must),
        (Edit::remove("/port[name=b]"), DanglingReference),
        (Edit::remove("/port[name=c]"), NotFound),
        (Edit::remove("/values/small"), ErrorKind::Path),
        (Edit::remove("/tunnel/ciphers[position()=1]"), TooFew),
        (restconf(Delete, "/lab:tunnel/secret", ""), MissingChoice),
        (restconf(Delete, "/lab:values/share", ""), NotFound),
        (restconf(Replace, "/lab:port=a", r#"{"lab:port": [{"name": "c"}]}"#), InvalidValue),
        (restconf(Replace, "/lab:limits", r#"{"lab:values": {}}"#), InvalidValue),
        (restconf(CreateChild, "", r#"{"lab:port": [{"name": "a"}]}"#), Exists),
        (restconf(CreateChild, "/lab:port=c", r#"{"lab:slot": 3}"#), NotFound),
    ] {
        assert_eq!(
            sample().apply(std::slice::from_ref(&edit)).unwrap_err().kind(),
            kind,
            "{edit:?}"
        );
    }
}

#[test]
fn a_transaction_is_validated_once_at_its_end() {
    let swap = [Edit::set("/port[name=a]/slot", "2"), Edit::set("/port[name=b]/slot", "1")];
    let logged = serde_json::to_string(&swap).unwrap();
    let swapped = sample().apply(&serde_json::from_str::<Vec<Edit>>(&logged).unwrap()).unwrap();
    assert_eq!(get(&swapped, "/port[name=b]/slot"), "1");
}

#[test]
fn restconf_posts_merges_and_inserts() {
    let post = |name: &str| {
        restconf(
            Operation::CreateChild,
            "",
            &format!("<port xmlns='urn:lab'><name>{name}</name></port>"),
        )
    };
    let point = |name: &str| Path::Restconf(format!("/lab:port={name}"));
    assert_eq!(post("c/d").target(&LAB).unwrap(), "/lab:port=c%2Fd");
    let config = sample().apply(&[
        post("c").inserted(Insert::First),
        post("d").inserted(Insert::After(point("a"))),
        restconf(Operation::Merge, "/lab:port=b", r#"{"lab:port": [{"name": "b", "mtu": 68}]}"#)
            .inserted(Insert::Before(point("a"))),
        restconf(Operation::Remove, "/lab:port=e", ""),
    ]);
    let config = config.unwrap();
    let ports = config.get("/port").unwrap().list().unwrap().unwrap();
    assert_eq!(
        String::from_iter(
            ports.iter().map(|port| port.unwrap().leaf("name").unwrap().unwrap().to_string())
        ),
        "cbad"
    );
    assert_eq!(get(&config, "/port[name=b]"), "address 192.0.2.1; gateway { } mtu 68; slot 2;");
    assert_eq!(
        config.apply(&[post("e").inserted(Insert::After(point("f")))]).unwrap_err().kind(),
        MissingPoint
    );
}

#[test]
fn what_is_printed_at_a_path_can_be_put_back() {
    let config = sample();
    for path in [
        "/",
        "/values",
        "/values/flag",
        "/values/text",
        "/values/tags",
        "/port",
        "/port[name=b]",
        "/limits",
    ] {
        for format in FORMATS {
            let value = config.get(path).unwrap().to_text(format).unwrap();
            let again =
                config.apply(&[Edit::new(Operation::Replace, path, value, format)]).unwrap();
            assert_eq!(meaning(&again), meaning(&config), "{path} in {format:?}");
        }
    }
}

#[test]
fn compaction_is_due_once_the_edits_outweigh_the_rest() {
    let mut config = sample();
    let mut count = 0;
    while !config.should_compact() {
        config = config.apply(&[Edit::add("/values/tags", &count.to_string())]).unwrap();
        count += 1;
    }
    let compact = config.compact().unwrap();
    assert!(count > 100 && compact.size() < config.size() / 4 && !compact.should_compact());
    assert_eq!(meaning(&compact), meaning(&config));
}

fn random_edit(rng: &mut Rng) -> Edit {
    let (name, number) = (rng.char('a'..='f'), rng.u8(..4));
    let mut one_of = |options: &[&str]| {
        rng.choice(options)
            .unwrap()
            .replace('@', &name.to_string())
            .replace('#', &number.to_string())
    };
    let (port, gone) = (
        format!("/port[name={name}]"),
        one_of(&[
            "port=@",
            "port=@/slot",
            "port=@/address",
            "port=@/gateway/metric",
            "port=@/medium",
            "port=@/wavelength",
            "tunnel",
            "tunnel/via",
            "tunnel/secret",
            "tunnel/ciphers=@",
            "limits",
            "values/target",
        ]),
    );
    let entry = one_of(&[
        "",
        "slot #;",
        "mtu 9#00;",
        "medium fibre; wavelength #;",
        "gateway { metric #; }",
    ]);
    let merged = one_of(&[
        "port { name @; slot #; }",
        "port { name @; lease #; }",
        "port { name @; address 1.1.1.#; }",
        "port { name @; medium copper; }",
        "port { name @; medium fibre; }",
        "port { name @; wavelength #; }",
        "port { name @; gateway { metric #; } }",
        "limits { mtu 9#00; }",
        "limits { strict; }",
        "limits { burst #0; }",
        "tunnel { via @; }",
        "tunnel { certificate aGk=; }",
        "tunnel { peer ::1; ciphers @; secret s; }",
        "values { target \"/lab:port[name='@']/lease\"; }",
    ]);
    match rng.u8(..6) {
        0 => {
            Edit::set(&port, &entry).inserted(if rng.bool() { Insert::First } else { Insert::Last })
        }
        1 | 2 => restconf(Operation::Remove, &gone, ""),
        _ => restconf(Operation::Merge, "", &merged),
    }
}

/// Replacing the root first makes a transaction validate everything.
#[test]
fn incremental_validation_agrees_with_full_validation() {
    let (mut rng, mut config, mut accepted) = (Rng::with_seed(1), lab(SAMPLE).unwrap(), 0);
    for _ in 0..4000 {
        let edits = Vec::from_iter((0..rng.u8(1..4)).map(|_| random_edit(&mut rng)));
        let restart = Edit::new(
            Operation::Replace,
            "/",
            config.root().to_text(Format::Json).unwrap(),
            Format::Json,
        );
        let outcome = |result: &Result<Config, _>| result.as_ref().map(meaning).ok();
        let (incremental, full) =
            (config.apply(&edits), config.apply(&[&[restart], &edits[..]].concat()));
        assert_eq!(
            outcome(&incremental),
            outcome(&full),
            "{edits:?}\n{incremental:?}\n{full:?}\n{}",
            meaning(&config)
        );
        if let Ok(next) = incremental {
            (config, accepted) = (next, accepted + 1);
        }
    }
    assert!((1000..3000).contains(&accepted), "one-sided: {accepted}");
}
