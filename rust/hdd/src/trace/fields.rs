//! Splits a line into fields, and reads numbers from them.

/// The error is a cause, without the line's number.
pub(super) type Parsed<T> = Result<T, String>;

/// `None` splits at white space. Empty fields at the end are dropped.
pub(super) fn split(line: &str, separator: Option<char>) -> Vec<&str> {
    let Some(separator) = separator else {
        return line.split_whitespace().collect();
    };
    let mut quoted = false;
    let mut fields: Vec<_> = line
        .split(|c| {
            quoted ^= c == '"';
            c == separator && !quoted
        })
        .map(|field| field.trim().trim_matches('"').trim())
        .collect();
    while fields.last() == Some(&"") {
        fields.pop();
    }
    fields
}

pub(super) fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn number(name: &str, text: &str, unit: u64) -> Parsed<u64> {
    match text.parse::<u64>() {
        Ok(value) => Ok(value.saturating_mul(unit)),
        Err(_) if is_number(text) => Ok(u64::MAX),
        Err(_) => Err(format!(
            "{name} {} is not a whole number in plain digits",
            quote(text)
        )),
    }
}

/// Shortens and escapes text from the file, so that it is safe on a terminal.
pub(super) fn quote(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}
