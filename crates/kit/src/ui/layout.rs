//! Dividing a window into rectangles. Editors have a fixed size, so their layout is arithmetic.

use egui::{Rangef, Rect};

use super::theme::GAP;

/// A size in [`rows`] or [`columns`] that takes an equal share of what the others leave.
pub const REST: f32 = -1.0;

/// Splits `rect` from left to right into these widths, a [`GAP`] apart.
pub fn columns<const N: usize>(rect: Rect, widths: [f32; N]) -> [Rect; N] {
    split(rect.x_range(), widths, GAP).map(|x| Rect::from_x_y_ranges(x, rect.y_range()))
}

/// Splits `rect` from top to bottom into these heights, a [`GAP`] apart.
pub fn rows<const N: usize>(rect: Rect, heights: [f32; N]) -> [Rect; N] {
    split(rect.y_range(), heights, GAP).map(|y| Rect::from_x_y_ranges(rect.x_range(), y))
}

/// Splits `rect` into equal cells side by side, as for a row of knobs.
pub fn cells<const N: usize>(rect: Rect) -> [Rect; N] {
    split(rect.x_range(), [REST; N], 0.0).map(|x| Rect::from_x_y_ranges(x, rect.y_range()))
}

fn split<const N: usize>(whole: Rangef, sizes: [f32; N], gap: f32) -> [Rangef; N] {
    let fixed: f32 = sizes.iter().filter(|&&size| size != REST).sum();
    let sharers = sizes.iter().filter(|&&size| size == REST).count().max(1);
    let share = (whole.span() - fixed - gap * (N - 1) as f32) / sharers as f32;
    let mut start = whole.min;
    sizes.map(|size| {
        let end = start + if size == REST { share } else { size };
        let part = Rangef::new(start.round(), end.round());
        start = end + gap;
        part
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_fill_what_fixed_sizes_and_gaps_leave() {
        let parts = split(Rangef::new(10.0, 120.0), [REST, 30.0, REST], 10.0);
        let edges = parts.map(|part| (part.min, part.max));
        assert_eq!(edges, [(10.0, 40.0), (50.0, 80.0), (90.0, 120.0)]);
    }
}
