//! The patterns of `--exclude`.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use crate::error::{Error, Result};

struct Rule {
    pattern: Pattern,
    only_folders: bool,
    may_be_absolute: bool,
}

pub struct Exclusions {
    rules: Vec<Rule>,
    /// The absolute path of the folder that is stored.
    root: PathBuf,
}

impl Exclusions {
    pub fn new(patterns: &[String], root: &Path) -> Result<Self> {
        let rule = |text: &String| {
            let body = text.trim_end_matches('/');
            let rooted = match body.strip_prefix("./") {
                Some(rest) => format!("/{rest}"),
                None if body.starts_with('/') => body.into(),
                None => format!("/**/{body}"),
            };
            let problem = match Pattern::new(&rooted) {
                Ok(pattern) if !body.is_empty() => {
                    let only_folders = text.ends_with('/');
                    return Ok(Rule {
                        pattern,
                        only_folders,
                        may_be_absolute: text.starts_with('/'),
                    });
                }
                Ok(_) => "it names nothing",
                Err(cause) => cause.msg,
            };
            Err(Error::invalid(format!(
                "cannot exclude '{text}': {problem}"
            )))
        };
        Ok(Self {
            rules: patterns.iter().map(rule).collect::<Result<_>>()?,
            root: std::path::absolute(root).unwrap_or_else(|_| root.into()),
        })
    }

    /// `relative` is the member's path within the stored folder.
    pub fn covers(&self, relative: &Path, is_folder: bool) -> bool {
        let options = MatchOptions {
            require_literal_separator: true,
            ..MatchOptions::new()
        };
        let matches = |rule: &Rule, base: &Path| {
            let path = base.join(relative);
            rule.pattern.matches_with(&path.to_string_lossy(), options)
        };
        self.rules.iter().any(|rule| {
            (is_folder || !rule.only_folders)
                && (matches(rule, Path::new("/"))
                    || (rule.may_be_absolute && matches(rule, &self.root)))
        })
    }
}
