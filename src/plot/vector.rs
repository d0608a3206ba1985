//! Figures as SVG files. Lines are paths and text stays text; only the colours of a field are an image.

use super::canvas::{
    Canvas, DASH_LENGTH, DASH_PERIOD, FINE, INK, PAPER, Position, Rgb, TEXT_SIZE, Tile, UNITS_PER_INCH,
    relative_position,
};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::io;
use svg::Node;
use svg::node::element::{Group, Image, Path, Rectangle, Text};

/// DejaVu Sans is 1.164 em high.
const EM: f64 = TEXT_SIZE / 1.164;

struct Drawing {
    group: Group,
    failure: Option<io::Error>,
}

pub(super) fn write(mut file: impl io::Write, [width, height]: [usize; 2], tiles: &[Tile]) -> io::Result<()> {
    let points = |units: usize| format!("{}pt", rounded((72 * units) as f64 / UNITS_PER_INCH as f64));
    let mut document = svg::Document::new()
        .set("xmlns:xlink", "http://www.w3.org/1999/xlink")
        .set("width", points(width))
        .set("height", points(height))
        .set("viewBox", (0, 0, width, height))
        .set("font-family", "'DejaVu Sans', Verdana, sans-serif")
        .set("font-size", rounded(EM))
        .set("fill", hex_colour(INK))
        .set("stroke-linejoin", "round")
        .add(Rectangle::new().set("width", width).set("height", height).set("fill", hex_colour(PAPER)));
    for Tile { corner: [x, y], draw, .. } in tiles {
        let group = Group::new().set("transform", format!("translate({x} {y})"));
        let mut drawing = Drawing { group, failure: None };
        draw(&mut drawing);
        drawing.failure.map_or(Ok(()), Err)?;
        document.append(drawing.group);
    }
    writeln!(file, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{document}")
}

fn hex_colour([r, g, b]: Rgb) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// Rounds a length to a hundredth of a unit, which is under two micrometres.
fn rounded(length: f64) -> f64 {
    (100.0 * length).round() / 100.0
}

fn place([x, y]: Position) -> String {
    format!("{} {}", rounded(x), rounded(y))
}

/// A PNG image, which is transparent where there is no colour.
fn image(size: [i32; 2], colour: &dyn Fn(Position) -> Option<Rgb>) -> io::Result<Vec<u8>> {
    let (mut pixels, mut bytes) = (Vec::new(), Vec::new());
    for pixel in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| [x, y])) {
        pixels.extend(
            colour(relative_position(pixel, size)).map_or([255, 255, 255, 0], |[r, g, b]| [r, g, b, 255]),
        );
    }
    let mut encoder = png::Encoder::new(&mut bytes, size[0] as u32, size[1] as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_filter(png::Filter::Up);
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(bytes)
}

impl Drawing {
    /// Adds text that is vertically centred on the origin of the SVG transform `frame`.
    fn label(&mut self, text: &str, frame: String, anchor: &str) {
        // XML has no way to write a control character.
        let text = text.replace(char::is_control, " ");
        if !text.is_empty() {
            let text = Text::new(text).set("transform", frame).set("text-anchor", anchor);
            self.group.append(text.set("y", rounded(0.35 * EM)));
        }
    }
}

impl Canvas for Drawing {
    fn polygon(&mut self, corners: &[Position], colour: Rgb) {
        let corners = Vec::from_iter(corners.iter().copied().map(place));
        self.group
            .append(Path::new().set("d", format!("M{}Z", corners.join("L"))).set("fill", hex_colour(colour)));
    }

    fn rectangle(&mut self, from: Position, to: Position, colour: Rgb) {
        self.polygon(&[from, [to[0], from[1]], to, [from[0], to[1]]], colour);
    }

    fn line(&mut self, pieces: &[[Position; 2]], width: f64, is_dashed: bool, colour: Rgb) {
        let (mut data, mut pen) = (String::new(), String::new());
        for [from, to] in pieces.iter().map(|ends| ends.map(place)) {
            if from != pen {
                data += &format!("M{from}");
            }
            data += &format!("L{to}");
            pen = to;
        }
        let mut path = Path::new()
            .set("d", data)
            .set("fill", "none")
            .set("stroke", hex_colour(colour))
            .set("stroke-width", width);
        match is_dashed {
            true => path.assign("stroke-dasharray", (DASH_LENGTH, DASH_PERIOD - DASH_LENGTH)),
            false => path.assign("stroke-linecap", "round"),
        }
        if !pieces.is_empty() {
            self.group.append(path);
        }
    }

    fn shade(&mut self, from: Position, to: Position, colour: &dyn Fn(Position) -> Option<Rgb>) {
        let extent = [0, 1].map(|c| to[c] - from[c]);
        match image(extent.map(|length| (length * FINE as f64).round().max(1.0) as i32), colour) {
            Ok(bytes) => self.group.append(
                Image::new()
                    .set("transform", format!("translate({})", place(from)))
                    .set("width", rounded(extent[0]))
                    .set("height", rounded(extent[1]))
                    .set("preserveAspectRatio", "none")
                    .set("xlink:href", format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes))),
            ),
            Err(error) => self.failure = Some(error),
        }
    }

    fn text(&mut self, text: &str, position: Position, anchor: f64) {
        let anchor = ["start", "middle", "end"][(2.0 * anchor) as usize];
        self.label(text, format!("translate({})", place(position)), anchor);
    }

    fn upright_text(&mut self, text: &str, position: Position) {
        self.label(text, format!("translate({}) rotate(-90)", place(position)), "middle");
    }
}
