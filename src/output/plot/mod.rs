//! Line plots and field pictures as PNG files, with a built-in font.

mod canvas;
mod chart;
mod outline;
mod picture;
mod scale;

pub use chart::{Chart, Curve};
pub use picture::{Picture, Quantity};

use crate::{Error, Result};
use canvas::{Canvas, DENSITY};
use std::path::Path;

/// Draws charts in a grid with this many columns, and writes them as a PNG file of 300 dots per inch.
///
/// The pictures among them share one colour bar.
pub fn save(path: impl AsRef<Path>, columns: usize, charts: &[Chart]) -> Result<()> {
    let path = path.as_ref();
    let columns = columns.clamp(1, charts.len().max(1));
    let colours = picture::Colours::spanning(charts.iter().filter_map(Chart::picture));
    let cell =
        charts.iter().map(Chart::size).fold([1, 1], |[w, h], [width, height]| [w.max(width), h.max(height)]);
    let rows = charts.len().div_ceil(columns).max(1);
    let bar = if colours.is_some() { picture::BAR_WIDTH } else { 0 };
    let [width, height] = [columns * cell[0] + bar, rows * cell[1]].map(|units| units * DENSITY);
    let mut pixels = vec![255; 3 * width * height];
    let mut paste = |[x, y]: [usize; 2], size: [usize; 2], draw: &dyn Fn(&mut Canvas)| {
        let tile = Canvas::render(size, draw)
            .map_err(|reason| Error::Other(format!("cannot draw {}: {reason}", path.display())))?;
        for (row, line) in tile.chunks(3 * size[0] * DENSITY).enumerate() {
            pixels[3 * ((y * DENSITY + row) * width + x * DENSITY)..][..line.len()].copy_from_slice(line);
        }
        Ok::<_, Error>(())
    };
    for (k, chart) in charts.iter().enumerate() {
        paste([k % columns * cell[0], k / columns * cell[1]], cell, &|canvas| {
            chart.draw(canvas, colours.as_ref())
        })?;
    }
    if let Some(colours) = &colours {
        paste([columns * cell[0], 0], [bar, rows * cell[1]], &|canvas| colours.draw_bar(canvas))?;
    }
    super::write_whole(path, |file| {
        let mut encoder = png::Encoder::new(file, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_filter(png::Filter::Up);
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: 11_811,
            yppu: 11_811,
            unit: png::Unit::Meter,
        }));
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        Ok(writer.finish()?)
    })
}
