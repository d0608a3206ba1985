//! Line plots and field pictures as PNG files, with a built-in font.

mod canvas;
mod chart;
mod colours;
mod outline;
mod picture;
mod scale;

pub use chart::{Chart, Curve};
pub use picture::{Picture, Quantity};

use crate::{Error, Result};
use canvas::{Canvas, DENSITY};
use colours::{BAR_WIDTH, Colours};
use std::path::Path;

/// Draws charts in a grid with this many columns, and writes them as a PNG file of 300 dots per inch.
///
/// Pictures of the same thing share their colours. If all pictures do, they share one bar too.
pub fn save(path: impl AsRef<Path>, columns: usize, charts: &[Chart]) -> Result<()> {
    let path = path.as_ref();
    let columns = columns.clamp(1, charts.len().max(1));
    let pictures = || charts.iter().filter_map(Chart::picture);
    let shared = pictures().next().filter(|first| pictures().all(|other| other.label == first.label));
    let shared = shared.map(|first| Colours::spanning(first, pictures()));
    let cell =
        charts.iter().map(Chart::size).fold([1, 1], |[w, h], [width, height]| [w.max(width), h.max(height)]);
    let rows = charts.len().div_ceil(columns).max(1);
    let bar = if shared.is_some() { BAR_WIDTH } else { 0 };
    let pitch = cell[0] + if pictures().next().is_some() { BAR_WIDTH - bar } else { 0 };
    let [width, height] = [columns * pitch + bar, rows * cell[1]].map(|units| units * DENSITY);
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
        let [x, y] = [k % columns * pitch, k / columns * cell[1]];
        let own = chart.picture().filter(|_| shared.is_none()).map(|own| Colours::spanning(own, pictures()));
        paste([x, y], cell, &|canvas| chart.draw(canvas, own.as_ref().or(shared.as_ref())))?;
        if let Some(colours) = &own {
            let [width, height] = chart.size();
            paste([x + width, y], [BAR_WIDTH, height], &|canvas| colours.draw_bar(canvas))?;
        }
    }
    if let Some(colours) = &shared {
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
