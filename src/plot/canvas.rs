//! The drawing interface that the PNG and the SVG writer both implement.

use plotters::style::{FontDesc, FontStyle, IntoFont, register_font};

/// The units of a layout in an inch.
pub(super) const UNITS_PER_INCH: usize = 150;
/// Supersampled pixels for each layout unit.
pub(super) const FINE: usize = 4;
/// The height of the font, in layout units.
pub(super) const TEXT_SIZE: f64 = 16.0;
pub(super) const DASH_LENGTH: f64 = 5.5;
/// The length of a dash and its gap.
pub(super) const DASH_PERIOD: f64 = 10.0;

pub(super) type Rgb = [u8; 3];
pub(super) const INK: Rgb = [20, 20, 20];
pub(super) const PAPER: Rgb = [255; 3];

/// A position in layout units, from the top left.
pub(super) type Position = [f64; 2];

type Draw<'a> = dyn Fn(&mut dyn Canvas) + 'a;

/// A rectangular part of a figure, and the function that draws it.
pub(super) struct Tile<'a> {
    pub corner: [usize; 2],
    pub size: [usize; 2],
    pub draw: Box<Draw<'a>>,
}

/// The built-in font, for [`FINE`] pixels.
pub(super) fn font() -> FontDesc<'static> {
    const NAME: &str = "pdrlm-sans";
    static REGISTRATION: std::sync::Once = std::sync::Once::new();
    REGISTRATION.call_once(|| {
        let registered = register_font(NAME, FontStyle::Normal, dejavu::sans::regular());
        assert!(registered.is_ok(), "the built-in font is whole");
    });
    (NAME, TEXT_SIZE * FINE as f64).into_font()
}

pub(super) fn text_width(text: &str) -> f64 {
    font().box_size(text).map_or(0.0, |(width, _)| f64::from(width) / FINE as f64)
}

/// The relative position, from the bottom left, of the middle of a pixel in a block of this size.
pub(super) fn relative_position([x, y]: [i32; 2], [width, height]: [i32; 2]) -> Position {
    [(f64::from(x) + 0.5) / f64::from(width), (f64::from(height - y) - 0.5) / f64::from(height)]
}

pub(super) trait Canvas {
    fn polygon(&mut self, corners: &[Position], colour: Rgb);

    fn rectangle(&mut self, from: Position, to: Position, colour: Rgb);

    /// Straight pieces of one line.
    fn line(&mut self, pieces: &[[Position; 2]], width: f64, is_dashed: bool, colour: Rgb);

    /// Colours every pixel of a rectangle from its relative position, measured from the bottom left.
    fn shade(&mut self, from: Position, to: Position, colour: &dyn Fn(Position) -> Option<Rgb>);

    /// Text that is centred on `y`, with `x` at its start, middle or end as `anchor` is 0, 0.5 or 1.
    fn text(&mut self, text: &str, position: Position, anchor: f64);

    /// Text that reads upwards, centred on a position.
    fn upright_text(&mut self, text: &str, position: Position);

    fn stroke(&mut self, ends: [Position; 2], width: f64, colour: Rgb) {
        self.line(&[ends], width, false, colour);
    }

    fn outline(&mut self, corners: &[Position], width: f64, colour: Rgb) {
        let side = |k: usize| [corners[k], corners[(k + 1) % corners.len()]];
        self.line(&Vec::from_iter((0..corners.len()).map(side)), width, false, colour);
    }

    fn frame(&mut self, [left, top]: Position, [right, bottom]: Position, colour: Rgb) {
        self.outline(&[[left, top], [right, top], [right, bottom], [left, bottom]], 0.8, colour);
    }

    /// A regular polygon that stands on a corner if `turn` is 0, and on a side if it is 0.5.
    fn mark(
        &mut self,
        [x, y]: Position,
        radius: f64,
        (sides, turn): (usize, f64),
        filled: bool,
        colour: Rgb,
    ) {
        let angle = |k: usize| std::f64::consts::TAU * (k as f64 + turn) / sides as f64;
        let corners: Vec<Position> =
            (0..sides).map(|k| [x + radius * angle(k).sin(), y + radius * angle(k).cos()]).collect();
        if filled { self.polygon(&corners, colour) } else { self.outline(&corners, 1.2, colour) }
    }
}
