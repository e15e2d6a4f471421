//! The layers below speak to a client of the server. This says the same to the user of a shell.

use percent_encoding::percent_decode_str;

/// Each phrase, and what the command says instead. An earlier one may hold a later one.
const PHRASES: &[(&str, &str)] = &[
    // How a file is sent.
    ("; with curl, send a file as --data-binary @points.csv", ""),
    (", and with curl send it with --data-binary", ""),
    (". curl -d @file strips them: use --data-binary @file", ""),
    (", not the file; with curl, put @ before it", ", not a table"),
    (" or the content type", ""),
    (", or raise --max-body-bytes", ""),
    ("the body", "the file"),
    ("the query parameter", "the name"),
    ("an upload of links takes", "a file of links takes"),
    ("an upload takes", "a file takes"),
    ("upload with ?replace=true&", "add ?"),
    (
        "upload that file again with ?replace=true&x=COLUMN&y=COLUMN",
        "name that file's columns with --read-points or --read-ranges, as x=COLUMN and y=COLUMN",
    ),
    // How a setting is given.
    ("PATCH the instance with a larger radius", "give a larger --radius"),
    (", and PATCH changes it", ""),
    ("create the instance with \"space\": \"lonlat\"", "give --space lonlat"),
    ("use an instance with \"space\": \"lonlat\"", "give --space lonlat"),
    ("use an instance with space", "give --space"),
    ("an instance with space", "--space"),
    ("create the instance with shape polygon", "leave out --radius and --side"),
    ("create the instance with a default radius", "give --radius"),
    ("create the instance with a default opens", "give --opens"),
    ("create the instance with a default", "give --radius or --opens"),
    ("use an instance without radius", "leave out --radius"),
    ("the instance has a radius", "there is a --radius"),
    ("this instance is", "this is"),
    (" of this instance", ""),
    ("in the instance", "in the other files"),
];
const NEW_RADIUS: [&str; 2] = ["PATCH the instance with {\"radius\": \"", "\"}"];

/// `flag` is the one that takes the parameters of the file that the message is about.
pub fn for_shell(message: &str, flag: &str) -> String {
    let mut message = message.to_owned();
    if let Some((before, rest)) = message.split_once(NEW_RADIUS[0])
        && let Some((radius, after)) = rest.split_once(NEW_RADIUS[1])
    {
        message = format!("{before}give --radius {radius}{after}");
    }
    for (phrase, replacement) in PHRASES {
        message = message.replace(phrase, replacement);
    }
    let (mut said, mut rest) = (String::new(), message.as_str());
    while let Some((before, query, after)) = find_query(rest) {
        said += before;
        said += &Vec::from_iter(query.split('&').map(|it| as_flag(it, flag))).join(" ");
        rest = after;
    }
    said + rest
}

/// A refusal of settings starts with the name of one, which is also that of its flag.
pub fn for_settings(message: &str) -> String {
    let message = message.replace("candidates anywhere", "anywhere").replace(" without quotes", "");
    format!("--{}", for_shell(&message, ""))
}

/// Splits a message around its first `?name=value&name=value`.
fn find_query(message: &str) -> Option<(&str, &str, &str)> {
    let starts_query = |&at: &usize| {
        let name = message[at + 1..].split_once('=').map_or("", |(name, _)| name);
        !name.is_empty()
            && name.bytes().all(|it| it.is_ascii_lowercase() || it == b'_')
            && (at == 0 || message[..at].ends_with([' ', '(']))
    };
    let start = message.match_indices('?').map(|(at, _)| at).find(starts_query)?;
    let word = message[start + 1..].split(' ').next()?;
    let query = word.trim_end_matches([',', ';', '.', ':', ')']);
    Some((&message[..start], query, &message[start + 1 + query.len()..]))
}

fn as_flag(parameter: &str, flag: &str) -> String {
    let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
    let value = percent_decode_str(value).decode_utf8_lossy();
    let is_bare = value.chars().all(|it| it.is_alphanumeric() || "_-.:=,".contains(it));
    let spelled = if is_bare { value.to_string() } else { quote(&value) };
    match name {
        "skip_invalid" => "--skip-invalid".into(),
        "weight" | "cost" => format!("--{name} {spelled}").trim_end().into(),
        _ => format!("{flag} {name}={spelled}"),
    }
}

/// Double quotes work in every shell, but a header must not run when the advice is pasted.
fn quote(text: &str) -> String {
    match text.contains(['"', '$', '`', '\\', '!']) {
        true => format!("'{}'", text.replace('\'', "'\\''")),
        false => format!("\"{text}\""),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_become_flags_and_other_question_marks_stay() {
        let cases = [
            ("Mend the row, or add ?skip_invalid=true", "Mend the row, or add --skip-invalid"),
            ("add ?x=Lat&y=Long%20E.", "add --read-points x=Lat --read-points y=\"Long E\"."),
            ("?weight=US%24 would take it", "--weight 'US$' would take it"),
            ("name it with ?id=, or not", "name it with --read-points id=, or not"),
            (
                "\"http://a/?x=1\" is no number. Why? x=1",
                "\"http://a/?x=1\" is no number. Why? x=1",
            ),
        ];
        for (message, expected) in cases {
            assert_eq!(for_shell(message, "--read-points"), expected);
        }
    }
}
