//! Frames, ids, and the real client.

use std::{
    env,
    io::{Read, Write},
    os::unix::net::{UnixListener, UnixStream},
    process::Command,
    thread,
};

use serde_json::json;
use tollbar_api::{
    Model, Subscriber,
    transport::{Control, MessageTable, Route, TransportError, put_frame, split_frame},
};

use crate::{assert_says, bytes, compile, filter, run, services, value};

#[test]
fn a_frame_is_split_off_once_it_is_whole() {
    let mut frames = Vec::new();
    put_frame(b"abc", &mut frames);
    assert_eq!(frames, bytes("0000000000000000 00000003 00000000 616263"));
    assert!((0..frames.len()).all(|len| split_frame(&frames[..len], 3) == Ok(None)));
    frames.push(9);
    assert_eq!(split_frame(&frames, 3), Ok(Some((&b"abc"[..], &[9][..]))));
    assert_eq!(split_frame(&frames[..16], 2), Err(TransportError::LongFrame { len: 3, most: 2 }));
}

#[test]
fn the_transport_has_the_ids_and_crcs_that_clients_expect() {
    let (table, mut out) = (MessageTable::new(&[]).unwrap(), Vec::new());
    let names = [
        "sockclnt_create_455fb9c4",
        "sockclnt_create_reply_35166268",
        "sockclnt_delete_8ac76db6",
        "sockclnt_delete_reply_8f38b1ee",
        "control_ping_51077d14",
        "control_ping_reply_f6b0b8ca",
        "get_api_json_51077d14",
        "get_api_json_reply_ea715b59",
    ];
    assert!(table.entries().eq(names.into_iter().zip(15..)));

    let farewell = bytes("0011 00000003 00000007 00000003");
    assert_eq!(table.route(&farewell), Ok(Route::Control(Control::Disconnect)));
    table.answer(&farewell, 3, &mut out).unwrap();
    assert_eq!(out[16..], bytes("0012 00000007 00000001"));
    assert_says(table.answer(&farewell[..12], 3, &mut out).unwrap_err(), "index: the message ends");
    assert_eq!(table.route(&farewell[..9]), Err(TransportError::ShortMessage(9)));
    assert_eq!(table.route(&[0, 16]), Err(TransportError::UnknownId(16)));
}

#[test]
fn ids_outlast_the_models_that_brought_them() {
    let old = compile("autoreply define a { u8 x; }; autoreply define b { u8 x; };").unwrap();
    let new = compile("autoreply define b { u8 x; }; autoreply define a { u16 x; };").unwrap();
    let ids = |table: &MessageTable, model: &Model| -> Vec<_> {
        model.messages().map(|it| table.id(it).unwrap_or(0)).collect()
    };
    let second = MessageTable::new(&[&old]).unwrap().replaced(&[&new]).unwrap();
    assert_eq!(ids(&second, &old), [0, 24, 25, 26]);
    assert_eq!(ids(&second, &new), [25, 26, 27, 24]);
    assert_eq!(second.route(&[0, 23, 0]), Err(TransportError::UnknownId(23)));
    let third = second.replaced(&[&filter(), &old]).unwrap();
    assert_eq!(ids(&third, &old), [23, 24, 25, 26]);
    let Ok(Route::Service(request)) = third.route(&[0, 25, 0]) else { panic!() };
    assert_eq!((request.model, request.service), (1, 1));
}

#[test]
fn a_name_must_fit_and_be_unique() {
    for (name, expected) in
        [("control_ping", "memclnt and test both"), (&"a".repeat(49), "too long")]
    {
        let model = compile(&format!("autoreply define {name} {{ u8 x; }};")).unwrap();
        assert_says(MessageTable::new(&[&model]).unwrap_err(), expected);
    }
}

/// Serves `filter.api` to one client, as a policy that remembers the last rules would.
fn serve(mut stream: UnixStream, model: &Model) {
    let (table, all) = (MessageTable::new(&[model]).unwrap(), model.services().unwrap());
    let (mut input, mut rules) = (Vec::new(), Vec::new());
    loop {
        let Some((message, rest)) = split_frame(&input, 1 << 16).unwrap() else {
            let mut chunk = [0; 4096];
            match stream.read(&mut chunk).unwrap() {
                0 => return,
                len => input.extend(&chunk[..len]),
            }
            continue;
        };
        let mut out = Vec::new();
        if let Route::Service(request) = table.route(message).unwrap() {
            let service = &all[request.service];
            let arguments = services::arguments(service, message).unwrap();
            let results = match service.name() {
                "filter_add" => {
                    rules.clone_from(arguments["rules"].as_array().unwrap());
                    json!({"note": arguments["rules"][0]["source"], "index": arguments["priority"]})
                }
                "filter_dump" => {
                    json!({"details": Vec::from_iter(rules.iter().map(|it| json!({"rule": it})))})
                }
                "label_get" => json!({"cursor": 5, "details": [{"labels": [{"codes": [1, 2]}]}]}),
                _ => json!({}),
            };
            let results = services::postcard(&service.signature().results, results);
            service
                .bind(service.signature())
                .unwrap()
                .answer(&request, &results, &mut out)
                .unwrap();
            for event in service.events() {
                event.emit(&value(json!({"peer": "2001:db8::1"}))).unwrap().frame(
                    &table,
                    Subscriber { client_index: 1, pid: 0 },
                    &mut out,
                );
            }
        } else {
            table.answer(message, 1, &mut out).unwrap();
        }
        stream.write_all(&out).unwrap();
        input = rest.into();
    }
}

#[test]
#[ignore = "needs vpp-papi, for python3 or for the Python in VPP_PAPI_PYTHON"]
fn vpp_papi_is_served_with_and_without_files() {
    let python = env::var_os("VPP_PAPI_PYTHON").unwrap_or("python3".into());
    let folder = tempfile::tempdir().unwrap();
    let listener = UnixListener::bind(folder.path().join("api.sock")).unwrap();
    let bare =
        || compile("autoreply define want_hits { u32 client_index; u32 context; };").unwrap();
    let cases = [("filter", filter()), ("bare", bare())];
    for (name, model) in cases {
        let definitions = MessageTable::new(&[&model]).unwrap().definitions().to_owned();
        std::fs::write(folder.path().join("definitions.json"), definitions).unwrap();
        let listener = listener.try_clone().unwrap();
        let server = thread::spawn(move || {
            listener.incoming().take(2).for_each(|stream| serve(stream.unwrap(), &model));
        });
        for way in ["bootstrap", "files"] {
            let arguments = ["-c", include_str!("fixtures/client.py"), name, way];
            let printed = run(Command::new(&python).args(arguments).current_dir(&folder));
            assert_eq!(printed, b"done\n");
        }
        server.join().unwrap();
    }
}
