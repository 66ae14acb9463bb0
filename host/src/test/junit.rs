//! Results in the XML that CI systems read.

use std::{fmt::Display, io, time::Duration};

use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};
use tollbar_engine::Escaped;

use super::{cases::CaseFile, runner::Ran};

type Xml = Writer<Vec<u8>>;

pub fn document(suites: &[(&CaseFile, Vec<Ran<'_>>)]) -> Vec<u8> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    let all = suites.iter().flat_map(|(_, ran)| ran);
    let written = xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
    let written = written.and_then(|()| {
        element(&mut xml, "testsuites", &totals("tollbar", all), |xml| {
            suites.iter().try_for_each(|(file, ran)| {
                element(xml, "testsuite", &totals(&file.name, ran.iter()), |xml| {
                    ran.iter().try_for_each(|ran| case(xml, file, ran))
                })
            })
        })
    });
    written.expect("a vector takes any bytes");
    [xml.into_inner(), b"\n".into()].concat()
}

fn totals<'a>(
    name: &str,
    ran: impl Iterator<Item = &'a Ran<'a>> + Clone,
) -> [(&'static str, String); 5] {
    [
        ("name", legal(name)),
        ("tests", ran.clone().count().to_string()),
        ("failures", ran.clone().filter(|ran| ran.failure.is_some()).count().to_string()),
        ("errors", 0.to_string()),
        ("time", seconds(ran.map(|ran| ran.time).sum())),
    ]
}

fn case(xml: &mut Xml, file: &CaseFile, ran: &Ran<'_>) -> io::Result<()> {
    let attributes = [
        ("name", legal(&ran.case.name)),
        ("classname", legal(&file.name)),
        ("file", legal(&file.name)),
        ("line", ran.case.line.to_string()),
        ("time", seconds(ran.time)),
    ];
    element(xml, "testcase", &attributes, |xml| {
        if let Some(failure) = &ran.failure {
            let message = [("message", legal(&failure.lines[0]))];
            element(xml, "failure", &message, |xml| text(xml, &failure.lines))?;
        }
        match ran.logs.is_empty() {
            true => Ok(()),
            false => element(xml, "system-out", &[], |xml| text(xml, &ran.logs)),
        }
    })
}

fn element(
    xml: &mut Xml,
    name: &str,
    attributes: &[(&str, String)],
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    let attributes = attributes.iter().map(|(name, value)| (*name, value.as_str()));
    xml.create_element(name).with_attributes(attributes).write_inner_content(content).map(drop)
}

fn text(xml: &mut Xml, lines: &[impl Display]) -> io::Result<()> {
    xml.write_event(Event::Text(BytesText::new(
        &Vec::from_iter(lines.iter().map(legal)).join("\n"),
    )))
}

/// XML has no way to write control characters, or these two.
fn legal(text: impl Display) -> String {
    Escaped(text).to_string().replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn seconds(time: Duration) -> String {
    format!("{:.6}", time.as_secs_f64())
}
