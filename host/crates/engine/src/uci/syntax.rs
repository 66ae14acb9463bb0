//! The text of a UCI file.

use tollbar_abi::normalise_text;

use super::{
    Result, UciError,
    package::{Change, Package, Setting},
};

pub fn parse(config: &str, text: Vec<u8>) -> Result<Package> {
    let mut text = normalise_text(text);
    if !text.contains(&b'\n') {
        text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    let (mut rest, mut package, mut section) = (&text[..], Package::default(), None);
    while !rest.is_empty() {
        let offset = text.len() - rest.len();
        let done = read_line(&mut rest).and_then(|words| obey(words, &mut package, &mut section));
        done.map_err(|problem| {
            let line = 1 + text[..offset].iter().filter(|&&byte| byte == b'\n').count();
            UciError::Syntax { config: config.into(), line, problem }
        })?;
    }
    Ok(package)
}

/// Carries out one statement. `open` is the section that options go to.
fn obey(
    words: Vec<Vec<u8>>,
    package: &mut Package,
    open: &mut Option<String>,
) -> Result<(), String> {
    let Some((keyword, arguments)) = words.split_first() else { return Ok(()) };
    let name = |word: &[u8]| String::from_utf8_lossy(word).into_owned();
    let (first, second) = match arguments {
        [first] => (name(first), Vec::new()),
        [first, second] => (name(first), second.clone()),
        [] => return Err(format!("{:.40} needs a name after it", name(keyword))),
        _ => return Err("too many words; quote a value that has spaces".into()),
    };
    let section = open.clone().ok_or("an option must come after a `config` line");
    let mut change = match &keyword[..] {
        b"package" => return Ok(()),
        b"config" if second.is_empty() => {
            Change::Add { section: package.anonymous_name(&first), kind: first }
        }
        b"config" => Change::Define { section: name(&second), kind: first },
        b"option" => Change::Set { section: section?, option: first, to: Setting::One(second) },
        b"list" => Change::Append { section: section?, option: first, item: second },
        other => return Err(format!("unknown statement {:.40}", name(other))),
    };
    package.apply(&change).map_err(|error| error.to_string())?;
    *open = Some(std::mem::take(change.section_mut()));
    Ok(())
}

/// The words up to the next newline that is neither quoted nor continued.
fn read_line(rest: &mut &[u8]) -> Result<Vec<Vec<u8>>, String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<Vec<u8>>, None);
    while let Some(byte) = next_byte(rest) {
        match (byte, quote) {
            _ if Some(byte) == quote => quote = None,
            (b'\\', None | Some(b'"')) => match next_byte(rest) {
                Some(b'\n') | None => {}
                Some(protected) => word.get_or_insert_default().push(protected),
            },
            (b'\'' | b'"', None) => (quote, _) = (Some(byte), word.get_or_insert_default()),
            (b'\n', None) => break,
            (b'#', None) => *rest = &rest[rest.iter().take_while(|&&it| it != b'\n').count()..],
            (b' ' | b'\t' | b'\r', None) => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
        // That is enough to refuse the line.
        words.truncate(4);
    }
    words.extend(word);
    quote.map_or(Ok(words), |_| Err("a quote is never closed".into()))
}

/// CRLF counts as a newline.
fn next_byte(rest: &mut &[u8]) -> Option<u8> {
    if rest.starts_with(b"\r\n") {
        *rest = &rest[1..];
    }
    rest.split_off_first().copied()
}

pub fn print(package: &Package) -> Vec<u8> {
    let mut out = Vec::new();
    for (name, section) in package.sections.iter() {
        out.extend(b"\nconfig ");
        for byte in section.kind.bytes() {
            out.extend(b"'\"\\#".contains(&byte).then_some(b'\\').into_iter().chain([byte]));
        }
        if !section.is_anonymous {
            quote(name.as_bytes(), &mut out);
        }
        out.push(b'\n');
        for (name, setting) in section.options.iter() {
            let keyword = if matches!(setting, Setting::One(_)) { "option" } else { "list" };
            for item in setting.items() {
                out.extend(["\t", keyword, " ", name].map(str::as_bytes).concat());
                quote(item, &mut out);
                out.push(b'\n');
            }
        }
    }
    out.push(b'\n');
    out
}

fn quote(value: &[u8], out: &mut Vec<u8>) {
    out.extend(b" '");
    for (index, &byte) in value.iter().enumerate() {
        match byte {
            b'\'' => out.extend(br"'\''"),
            // Empty quotes keep it from reading as the end of a line from Windows.
            b'\r' if value.get(index + 1) == Some(&b'\n') => out.extend(b"\r''"),
            _ => out.push(byte),
        }
    }
    out.push(b'\'');
}
