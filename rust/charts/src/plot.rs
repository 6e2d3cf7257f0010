//! Curves and clouds of points on two axes.

use std::io;
use std::ops::Range;

use plotters::prelude::*;

use crate::{Series, colour, document, figure};

/// An axis's label and scale. A linear axis includes zero.
#[derive(Clone, Copy)]
pub struct Axis<'a> {
    label: &'a str,
    log: bool,
}

impl<'a> Axis<'a> {
    pub fn linear(label: &'a str) -> Self {
        Self { label, log: false }
    }

    pub fn log(label: &'a str) -> Self {
        Self { label, log: true }
    }

    fn position(self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    fn tick(self, position: f64) -> String {
        let value = if self.log {
            10f64.powf(position)
        } else {
            position
        };
        let tick = figure(value);
        if tick.contains('.') {
            tick.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            tick
        }
    }

    fn span(self, positions: impl Iterator<Item = f64>) -> Range<f64> {
        let origin = (!self.log).then_some((0.0, 0.0));
        let extremes = positions.map(|at| (at, at)).chain(origin);
        let (low, high) = extremes
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 0.0));
        if self.log {
            low.floor()..high.ceil().max(low.floor() + 1.0)
        } else {
            low..if high > low {
                high + (high - low) * 0.04
            } else {
                low + 1.0
            }
        }
    }

    /// A logarithmic axis gets a tick for each power of ten.
    fn ticks(self, span: &Range<f64>) -> usize {
        if self.log {
            (span.end - span.start) as usize + 1
        } else {
            10
        }
    }
}

/// Joins each series' points with a line.
pub fn lines(title: &str, x: Axis, y: Axis, series: &[Series<(f64, f64)>]) -> io::Result<String> {
    plot(title, x, y, series, true)
}

/// Draws each point as a small dot.
pub fn scatter(title: &str, x: Axis, y: Axis, series: &[Series<(f64, f64)>]) -> io::Result<String> {
    plot(title, x, y, series, false)
}

fn plot(
    title: &str,
    x: Axis,
    y: Axis,
    series: &[Series<(f64, f64)>],
    joined: bool,
) -> io::Result<String> {
    let place = |series: &Series<(f64, f64)>| -> Vec<(f64, f64)> {
        let points = series
            .values
            .iter()
            .map(|point| (x.position(point.0), y.position(point.1)));
        points
            .filter(|point| point.0.is_finite() && point.1.is_finite())
            .collect()
    };
    let curves: Vec<_> = series.iter().map(place).collect();
    let across = x.span(curves.iter().flatten().map(|point| point.0));
    let up = y.span(curves.iter().flatten().map(|point| point.1));

    document(title, series, 380, |canvas| {
        let mut chart = ChartBuilder::on(canvas)
            .margin(12)
            .margin_right(32)
            .x_label_area_size(44)
            .y_label_area_size(70)
            .build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(x.label)
            .y_desc(y.label)
            .x_labels(x.ticks(&across))
            .y_labels(y.ticks(&up))
            .x_label_formatter(&|at| x.tick(*at))
            .y_label_formatter(&|at| y.tick(*at))
            .draw()?;
        // The first series is the subject, so it goes on top.
        for (index, points) in curves.into_iter().enumerate().rev() {
            if joined {
                chart.draw_series(LineSeries::new(points, colour(index).stroke_width(2)))?;
            } else {
                let dot = |point| Circle::new(point, 1, colour(index).mix(0.7).filled());
                chart.draw_series(points.into_iter().map(dot))?;
            }
        }
        Ok(())
    })
}
