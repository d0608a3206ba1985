//! Strokes, marks and text on a bitmap, drawn large and then averaged down for smooth edges.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, register_font};

/// Output pixels for each unit of a layout.
pub(super) const DENSITY: usize = 2;
/// Drawn pixels for each unit.
const FINE: usize = 2 * DENSITY;
const FONT: &str = "pdrlm-sans";
pub(super) const TEXT_SIZE: f64 = 16.0;

pub(super) type Rgb = [u8; 3];
pub(super) const INK: Rgb = [20, 20, 20];
pub(super) const PAPER: Rgb = [255; 3];

/// A place in layout units, from the top left.
pub(super) type Spot = [f64; 2];

pub(super) struct Canvas<'a> {
    area: DrawingArea<BitMapBackend<'a>, Shift>,
    pub size: Spot,
    failure: Option<String>,
}

fn pixel([x, y]: Spot) -> (i32, i32) {
    ((x * FINE as f64).round() as i32, (y * FINE as f64).round() as i32)
}

fn paint([r, g, b]: Rgb) -> RGBColor {
    RGBColor(r, g, b)
}

impl Canvas<'_> {
    /// The RGB pixels of what `draw` draws on a white sheet of this size.
    pub fn render(size: [usize; 2], draw: &dyn Fn(&mut Canvas)) -> Result<Vec<u8>, String> {
        static REGISTERED: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
        if !REGISTERED.get_or_init(|| register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).is_ok())
        {
            return Err("the built-in font is damaged".into());
        }
        let [width, height] = size.map(|units| units * FINE);
        let mut fine = vec![255; 3 * width * height];
        let area = BitMapBackend::with_buffer(&mut fine, (width as u32, height as u32)).into_drawing_area();
        let mut canvas = Canvas { area, size: size.map(|units| units as f64), failure: None };
        draw(&mut canvas);
        canvas.failure.take().map_or(Ok(()), Err)?;
        drop(canvas);
        let mut pixels = Vec::with_capacity(fine.len() / 4);
        for rows in fine.chunks(6 * width) {
            let (upper, lower) = rows.as_chunks::<6>().0.split_at(width / 2);
            for (a, b) in upper.iter().zip(lower) {
                for c in 0..3 {
                    let sum = u16::from(a[c]) + u16::from(a[c + 3]) + u16::from(b[c]) + u16::from(b[c + 3]);
                    pixels.push((sum / 4) as u8);
                }
            }
        }
        Ok(pixels)
    }

    fn note<E: std::fmt::Display>(&mut self, result: Result<(), E>) {
        if let Err(error) = result {
            self.failure.get_or_insert(error.to_string());
        }
    }

    pub fn polygon(&mut self, corners: &[Spot], colour: Rgb) {
        self.note(
            self.area
                .draw(&Polygon::new(corners.iter().copied().map(pixel).collect::<Vec<_>>(), paint(colour))),
        );
    }

    pub fn rectangle(&mut self, from: Spot, to: Spot, colour: Rgb) {
        self.note(self.area.draw(&Rectangle::new([pixel(from), pixel(to)], paint(colour).filled())));
    }

    /// A regular polygon that stands on a corner if `turn` is 0, and on a side if it is 0.5.
    pub fn mark(
        &mut self,
        [x, y]: Spot,
        radius: f64,
        (sides, turn): (usize, f64),
        filled: bool,
        colour: Rgb,
    ) {
        let angle = |k: usize| std::f64::consts::TAU * (k as f64 + turn) / sides as f64;
        let corners: Vec<Spot> =
            (0..=sides).map(|k| [x + radius * angle(k).sin(), y + radius * angle(k).cos()]).collect();
        if filled {
            self.polygon(&corners, colour);
        } else {
            corners.windows(2).for_each(|pair| self.stroke([pair[0], pair[1]], 1.2, colour));
        }
    }

    pub fn stroke(&mut self, [a, b]: [Spot; 2], width: f64, colour: Rgb) {
        let length = (b[0] - a[0]).hypot(b[1] - a[1]).max(1e-9);
        let [x, y] = [0, 1].map(|c| 0.5 * width * (b[c] - a[c]) / length);
        // The ends reach a little further, which closes the joints of a curve.
        let corner = |end: Spot, along: f64, across: f64| {
            [end[0] + along * x - across * y, end[1] + along * y + across * x]
        };
        let corners =
            [corner(a, -0.5, 1.0), corner(b, 0.5, 1.0), corner(b, 0.5, -1.0), corner(a, -0.5, -1.0)];
        if x.abs().min(y.abs()) < 1e-6 {
            self.rectangle(corners[0], corners[2], colour)
        } else {
            self.polygon(&corners, colour)
        }
    }

    pub fn frame(&mut self, [left, top]: Spot, [right, bottom]: Spot, colour: Rgb) {
        let corners = [[left, top], [right, top], [right, bottom], [left, bottom]];
        (0..4).for_each(|k| self.stroke([corners[k], corners[(k + 1) % 4]], 0.8, colour));
    }

    /// Colours every pixel of a rectangle from its relative position, measured from the bottom left.
    pub fn shade(&mut self, from: Spot, to: Spot, colour: impl Fn(Spot) -> Option<Rgb>) {
        let ((left, top), (right, bottom)) = (pixel(from), pixel(to));
        for (x, y) in (top..bottom).flat_map(|y| (left..right).map(move |x| (x, y))) {
            let share = [
                (f64::from(x - left) + 0.5) / f64::from(right - left),
                (f64::from(bottom - y) - 0.5) / f64::from(bottom - top),
            ];
            if let Some(colour) = colour(share) {
                self.note(self.area.draw_pixel((x, y), &paint(colour)));
            }
        }
    }

    fn style(&self) -> TextStyle<'static> {
        (FONT, TEXT_SIZE * FINE as f64).into_font().color(&paint(INK)).pos(Pos::new(HPos::Left, VPos::Top))
    }

    pub fn text_width(&self, text: &str) -> f64 {
        self.area
            .estimate_text_size(text, &self.style())
            .map_or(0.0, |(width, _)| f64::from(width) / FINE as f64)
    }

    /// Text that is centred on `y`, with `x` at the share `anchor` of its width.
    pub fn text(&mut self, text: &str, [x, y]: Spot, anchor: f64) {
        self.note(self.area.draw_text(
            text,
            &self.style(),
            pixel([x - anchor * self.text_width(text), y - 0.2 * TEXT_SIZE]),
        ));
    }

    /// Text that reads upwards, centred on a spot.
    pub fn upright_text(&mut self, text: &str, [x, y]: Spot) {
        let start = pixel([x - 0.2 * TEXT_SIZE, y + 0.5 * self.text_width(text)]);
        self.note(self.area.draw_text(text, &self.style().transform(FontTransform::Rotate270), start));
    }
}
