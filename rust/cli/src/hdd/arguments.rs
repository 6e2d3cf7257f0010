//! What the commands share: parsers of their arguments, and the form of their messages.

use std::fmt::Display;
use std::path::Path;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use ferrostripe_hdd::AreaSize;
use ferrostripe_hdd::engine::Policy;

/// The text for standard output, or the message for standard error.
pub type CommandResult = Result<String, String>;

/// A path with its control characters escaped.
pub fn shown(path: &Path) -> String {
    let escape = |c: char| match c.is_control() {
        true => c.escape_default().to_string(),
        false => c.to_string(),
    };
    path.to_string_lossy().chars().map(escape).collect()
}

/// Puts the name of the file in front of an error.
pub fn about<E: Display>(path: &Path) -> impl Fn(E) -> String {
    move |cause| format!("{}: {cause}", shown(path))
}

pub fn parse_area(text: &str) -> Result<AreaSize, String> {
    let Some(percent) = text.trim().strip_suffix('%') else {
        return match crate::size::parse(text)? {
            0..4096 => Err("an area has at least 4 KiB; for a share, write 15%".into()),
            bytes => Ok(AreaSize::Bytes(bytes)),
        };
    };
    match percent.trim().parse() {
        Ok(percent) if percent > 0.0 && percent <= 100.0 => Ok(AreaSize::Percent(percent)),
        _ => Err("write a share above 0% and up to 100%, such as 15% or 2.5%".into()),
    }
}

pub fn policy_parser() -> impl TypedValueParser<Value = Policy> {
    let values = Policy::ALL.map(|policy| {
        let aliases = (policy == Policy::default()).then_some("default");
        PossibleValue::new(policy.name()).aliases(aliases)
    });
    PossibleValuesParser::new(values).map(|name| {
        let named = |policy: &Policy| policy.name().eq_ignore_ascii_case(&name);
        Policy::ALL.into_iter().find(named).unwrap_or_default()
    })
}
