//! Figures as PNG files, anti-aliased by 2 × 2 supersampling.

use super::canvas::{
    Canvas, DASH_LENGTH, DASH_PERIOD, FINE, INK, Position, Rgb, TEXT_SIZE, Tile, UNITS_PER_INCH,
};
use super::canvas::{font, relative_position, text_width};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::io;

/// Output pixels for each unit of a layout.
const DENSITY: usize = FINE / 2;

struct Bitmap<'a> {
    area: DrawingArea<BitMapBackend<'a>, Shift>,
    failure: Option<String>,
}

pub(super) fn write(file: impl io::Write, size: [usize; 2], tiles: &[Tile]) -> io::Result<()> {
    let [width, height] = size.map(|units| units * DENSITY);
    let mut pixels = vec![255; 3 * width * height];
    for tile @ Tile { corner: [x, y], size, .. } in tiles {
        for (row, line) in render(tile)?.chunks(3 * size[0] * DENSITY).enumerate() {
            pixels[3 * ((y * DENSITY + row) * width + x * DENSITY)..][..line.len()].copy_from_slice(line);
        }
    }
    let mut encoder = png::Encoder::new(file, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_filter(png::Filter::Up);
    // The default level takes a tenth of a short run, for a slightly smaller file.
    encoder.set_deflate_compression(png::DeflateCompression::Level(3));
    let per_metre = ((UNITS_PER_INCH * DENSITY) as f64 / 0.0254) as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    Ok(writer.finish()?)
}

/// The RGB pixels of a tile.
fn render(tile: &Tile) -> io::Result<Vec<u8>> {
    let [width, height] = tile.size.map(|units| units * FINE);
    let mut fine = vec![255; 3 * width * height];
    let area = BitMapBackend::with_buffer(&mut fine, (width as u32, height as u32)).into_drawing_area();
    let mut bitmap = Bitmap { area, failure: None };
    (tile.draw)(&mut bitmap);
    bitmap.failure.take().map_or(Ok(()), |reason| Err(io::Error::other(reason)))?;
    drop(bitmap);
    let mut pixels = vec![255; fine.len() / 4];
    for (rows, line) in fine.chunks(6 * width).zip(pixels.chunks_mut(3 * width / 2)) {
        let (upper, lower) = rows.as_chunks::<6>().0.split_at(width / 2);
        for ((a, b), pixel) in upper.iter().zip(lower).zip(line.as_chunks_mut::<3>().0) {
            // Most of a chart is white.
            if [*a, *b] != [[255; 6]; 2] {
                let sum =
                    |c: usize| u16::from(a[c]) + u16::from(a[c + 3]) + u16::from(b[c]) + u16::from(b[c + 3]);
                *pixel = [0, 1, 2].map(|c| (sum(c) / 4) as u8);
            }
        }
    }
    Ok(pixels)
}

fn pixel([x, y]: Position) -> (i32, i32) {
    ((x * FINE as f64).round() as i32, (y * FINE as f64).round() as i32)
}

fn paint([r, g, b]: Rgb) -> RGBColor {
    RGBColor(r, g, b)
}

fn text_style() -> TextStyle<'static> {
    font().color(&paint(INK)).pos(Pos::new(HPos::Left, VPos::Top))
}

impl Bitmap<'_> {
    fn note<E: std::fmt::Display>(&mut self, result: Result<(), E>) {
        if let Err(error) = result {
            self.failure.get_or_insert(error.to_string());
        }
    }

    fn segment(&mut self, [a, b]: [Position; 2], width: f64, colour: Rgb) {
        let length = (b[0] - a[0]).hypot(b[1] - a[1]).max(1e-9);
        let [x, y] = [0, 1].map(|c| 0.5 * width * (b[c] - a[c]) / length);
        // The ends extend a little further, which closes the joints of a curve.
        let corner = |end: Position, along: f64, across: f64| {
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
}

impl Canvas for Bitmap<'_> {
    fn polygon(&mut self, corners: &[Position], colour: Rgb) {
        let corners = Vec::from_iter(corners.iter().copied().map(pixel));
        self.note(self.area.draw(&Polygon::new(corners, paint(colour))));
    }

    fn rectangle(&mut self, from: Position, to: Position, colour: Rgb) {
        self.note(self.area.draw(&Rectangle::new([pixel(from), pixel(to)], paint(colour).filled())));
    }

    fn line(&mut self, pieces: &[[Position; 2]], width: f64, is_dashed: bool, colour: Rgb) {
        let mut travelled = 0.0;
        for &[a, b] in pieces {
            let length = (b[0] - a[0]).hypot(b[1] - a[1]);
            let parts = if is_dashed { length.ceil().max(1.0) } else { 1.0 };
            let at = |k: usize| [0, 1].map(|c| a[c] + (b[c] - a[c]) * k as f64 / parts);
            for k in 0..parts as usize {
                if !is_dashed || travelled % DASH_PERIOD < DASH_LENGTH {
                    self.segment([at(k), at(k + 1)], width, colour);
                }
                travelled += length / parts;
            }
        }
    }

    fn shade(&mut self, from: Position, to: Position, colour: &dyn Fn(Position) -> Option<Rgb>) {
        let ((left, top), (right, bottom)) = (pixel(from), pixel(to));
        for (x, y) in (top..bottom).flat_map(|y| (left..right).map(move |x| (x, y))) {
            if let Some(colour) = colour(relative_position([x - left, y - top], [right - left, bottom - top]))
            {
                self.note(self.area.draw_pixel((x, y), &paint(colour)));
            }
        }
    }

    fn text(&mut self, text: &str, [x, y]: Position, anchor: f64) {
        let start = pixel([x - anchor * text_width(text), y - 0.2 * TEXT_SIZE]);
        self.note(self.area.draw_text(text, &text_style(), start));
    }

    fn upright_text(&mut self, text: &str, [x, y]: Position) {
        let start = pixel([x - 0.2 * TEXT_SIZE, y + 0.5 * text_width(text)]);
        self.note(self.area.draw_text(text, &text_style().transform(FontTransform::Rotate270), start));
    }
}
