//! Grouped horizontal bars.

use std::io;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::{Series, WIDTH, colour, document, figure, text, width_of};

const BAR: i32 = 17;
const GAP: i32 = 14;

/// One bar for each series in each group, labelled with its value. A NaN leaves a bar out.
pub fn bars(
    title: &str,
    unit: &str,
    groups: &[impl AsRef<str>],
    series: &[Series<f64>],
) -> io::Result<String> {
    let pitch = BAR * series.len() as i32 + GAP;
    let left = 28
        + groups
            .iter()
            .map(|group| width_of(group.as_ref()))
            .max()
            .unwrap_or(0);
    let values = series.iter().flat_map(|series| &series.values).copied();
    let largest = values
        .filter(|value| value.is_finite())
        .fold(f64::MIN_POSITIVE, f64::max);
    let room = f64::from(WIDTH - left - 70 - width_of(unit));

    document(title, series, pitch * groups.len() as i32 + GAP, |canvas| {
        for (row, group) in groups.iter().enumerate() {
            let top = GAP / 2 + pitch * row as i32;
            canvas.draw_text(
                group.as_ref(),
                &text(16, HPos::Right),
                (left - 10, top + (pitch - GAP) / 2),
            )?;
            for (index, series) in series.iter().enumerate() {
                let Some(&value) = series.values.get(row).filter(|value| value.is_finite()) else {
                    continue;
                };
                let y = top + BAR * index as i32;
                let right = left + ((value / largest * room) as i32).max(1);
                canvas.draw(&Rectangle::new(
                    [(left, y), (right, y + BAR - 2)],
                    colour(index).filled(),
                ))?;
                let label = format!("{} {unit}", figure(value));
                canvas.draw_text(&label, &text(14, HPos::Left), (right + 6, y + BAR / 2))?;
            }
        }
        Ok(())
    })
}
