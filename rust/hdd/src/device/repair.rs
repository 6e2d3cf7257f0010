//! What to do when only the spare label is left.

use super::contents;
use super::label::{FRONT, Label, MAGIC, State};
use super::medium::{Medium, backwards};
use crate::{Error, Result};

/// Rewrites a damaged first label from the spare, which it looks for through the whole device if
/// need be. `None` if the first label is sound. `progress` is told the bytes searched, and the size.
pub fn repair(medium: &dyn Medium, progress: &mut dyn FnMut(u64, u64)) -> Result<Option<Label>> {
    let loaded = Label::load(medium);
    if Label::read(medium, 0).is_ok() || matches!(loaded, Err(Error::NewerFormat(_))) {
        return loaded.map(|_| None);
    }
    if medium.size() < FRONT {
        return Err(Error::NotFormatted);
    }
    if let Ok(Some(volume)) = contents::volume(medium) {
        return Error::refused(format!(
            "it starts with {}, which a label would overwrite",
            volume.kind
        ));
    }
    let mut label = loaded.or_else(|_| search(medium, progress))?;
    let state = match label.state.clone() {
        State::Preparing | State::Detached => {
            return Error::refused(
                "its data is whole and in its plain place, so it needs no first label",
            );
        }
        // Whatever damaged the label may have written elsewhere too, so the area starts empty.
        State::Closed { .. } | State::Open { .. } => State::Closed { map: None },
        moving @ (State::Attaching { .. } | State::Detaching { .. }) => moving,
    };
    label.commit(medium, state)?;
    Ok(Some(label))
}

/// The label nearest to the end that stands in its own place. A damaged one ends the search,
/// because any further back would be left from an earlier format.
fn search(medium: &dyn Medium, progress: &mut dyn FnMut(u64, u64)) -> Result<Label> {
    let found = backwards(medium, u64::MAX, |position, page| {
        progress(medium.size() - position, medium.size());
        if position == 0 || !page.starts_with(MAGIC) {
            return None;
        }
        match Label::read_spare(medium, position) {
            Err(Error::NotFormatted) => None,
            Err(Error::Refused(_)) => Some(Error::refused(format!(
                "its label is damaged, and so is the spare at byte {position}"
            ))),
            found => Some(found),
        }
    })?;
    found.unwrap_or_else(|| Error::refused("no spare label is anywhere on it"))
}

/// The spare label outlives a `mkfs` of the bare device, and must not be believed then.
pub(super) fn expect_not_reused(medium: &dyn Medium) -> Result<()> {
    if Label::read(medium, 0).is_err()
        && let Ok(Some(volume)) = contents::volume(medium)
    {
        return Error::refused(format!(
            "it had a middle cache once, but {} has been made over it",
            volume.kind
        ));
    }
    Ok(())
}
