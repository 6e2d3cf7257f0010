//! SVG charts in one style. Each function returns the document's text.

mod bars;
mod plot;

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub use bars::bars;
pub use plot::{Axis, lines, scatter};

/// One colour of a chart: a value for each group of bars, or the points of a curve.
pub struct Series<T> {
    pub name: String,
    pub values: Vec<T>,
}

impl<T> Series<T> {
    pub fn new(name: impl Into<String>, values: impl IntoIterator<Item = T>) -> Self {
        Self {
            name: name.into(),
            values: values.into_iter().collect(),
        }
    }
}

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

const WIDTH: i32 = 860;
/// Room for the title and the legend.
const HEADER: i32 = 64;
/// A generous width for a letter; the SVG back end cannot measure text.
const LETTER: i32 = 7;

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
fn colour(series: usize) -> RGBColor {
    const PALETTE: [RGBColor; 8] = [
        RGBColor(213, 94, 0),
        RGBColor(0, 114, 178),
        RGBColor(0, 158, 115),
        RGBColor(230, 159, 0),
        RGBColor(204, 121, 167),
        RGBColor(86, 180, 233),
        RGBColor(70, 70, 70),
        RGBColor(170, 170, 170),
    ];
    PALETTE[series % PALETTE.len()]
}

fn text(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center))
}

fn width_of(label: &str) -> i32 {
    label.chars().count() as i32 * LETTER
}

/// A number to about three significant digits.
fn figure(value: f64) -> String {
    if value == value.trunc() {
        return format!("{value}");
    }
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

/// Draws the title and the legend, and leaves the rest to `body`.
fn document<T>(
    title: &str,
    series: &[Series<T>],
    height: i32,
    body: impl FnOnce(&Canvas) -> Drawn,
) -> io::Result<String> {
    let mut svg = String::new();
    let draw = |canvas: Canvas| {
        canvas.fill(&WHITE)?;
        canvas.draw_text(title, &text(21, HPos::Left), (16, 20))?;
        let mut x = 16;
        for (index, Series { name, .. }) in series.iter().enumerate() {
            canvas.draw(&Rectangle::new(
                [(x, 42), (x + 12, 54)],
                colour(index).filled(),
            ))?;
            canvas.draw_text(name, &text(16, HPos::Left), (x + 17, 48))?;
            x += 34 + width_of(name);
        }
        body(&canvas.margin(HEADER, 0, 0, 0))?;
        canvas.present()
    };
    let size = (WIDTH as u32, (HEADER + height) as u32);
    draw(SVGBackend::with_string(&mut svg, size).into_drawing_area()).map_err(io::Error::other)?;
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text() {
        let svg = bars("<b>&", "GB/s", &["<i>"], &[Series::new("<u>", [1.25])]).unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;") && svg.contains("1.25 GB/s"));
        assert!(!svg.contains("<i>") && !svg.contains("<u>"));
    }

    #[test]
    fn a_logarithmic_axis_skips_points_that_it_cannot_show() {
        let series = [Series::new(
            "a",
            [(0.0, 1.0), (10.0, f64::NAN), (100.0, 3.0)],
        )];
        let svg = scatter("t", Axis::log("x"), Axis::linear("y"), &series).unwrap();
        assert_eq!(svg.matches("<circle").count(), 1);
    }
}
