//! Plots as SVG.

use crate::support::*;
use base64::prelude::{BASE64_STANDARD, Engine};
use pdrlm::plot::{self, Chart, Curve, Picture, Quantity};
use std::process::Command;
use svg::node::Attributes;
use svg::parser::Event;

/// The attributes of each element of this kind, and all the text.
fn read(source: &str, kind: &str) -> (Vec<Attributes>, Vec<String>) {
    let (mut elements, mut texts) = (Vec::new(), Vec::new());
    for event in svg::read(source).unwrap() {
        match event {
            Event::Tag(name, _, attributes) if name == kind && !attributes.is_empty() => {
                elements.push(attributes)
            }
            Event::Text(text) => texts.push(text.trim().to_owned()),
            Event::Error(error) => panic!("{error}"),
            _ => {}
        }
    }
    (elements, texts)
}

fn drawn(chart: Chart) -> String {
    let folder = tempfile::tempdir().unwrap();
    plot::save(folder.path().join("plot.SVG"), 1, &[chart]).unwrap();
    std::fs::read_to_string(folder.path().join("plot.SVG")).unwrap()
}

#[test]
fn a_curve_is_one_path_through_its_points_and_text_stays_text() {
    let points = [(1.0, 1.0), (10.0, 0.01), (100.0, 1e-4), (300.0, f64::NAN), (1000.0, 1e-6), (1e4, 1e-8)];
    let chart =
        Chart::new("a < b & c", "step τ", "").log_x().log_y().with([Curve::line("", points).dashed()]);
    let (paths, texts) = read(&drawn(chart), "path");
    assert!(["a &lt; b &amp; c", "step τ"].iter().all(|text| texts.contains(&text.to_string())), "{texts:?}");
    let [dashed] = &Vec::from_iter(paths.iter().filter(|path| path.contains_key("stroke-dasharray")))[..]
    else {
        panic!("{paths:?}")
    };
    assert_eq!(dashed["d"].replace(|c: char| !c.is_alphabetic(), ""), "MLLML");
    // A power law is evenly spaced along both logarithmic axes.
    let numbers = Vec::from_iter(dashed["d"].split(['M', 'L', ' ']).flat_map(str::parse::<f64>));
    for k in 2..numbers.len() {
        assert_near(numbers[k] - numbers[k - 2], numbers[2 + k % 2] - numbers[k % 2], 1e-3);
    }
}

#[test]
fn a_picture_is_an_image_that_is_clear_outside_the_domain() {
    let simulation = example("cylinder", "mesh.degree=3 initial.velocity=[x,0]").simulation().unwrap();
    let chart = Chart::of_picture("", Picture::new(&simulation, Quantity::Speed)).width(220);
    let (images, _) = read(&drawn(chart), "image");
    let bytes = BASE64_STANDARD.decode(images[0]["xlink:href"].split_once(',').unwrap().1).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let size = reader.next_frame(&mut pixels).unwrap();
    assert_eq!((images.len(), size.width, size.height), (2, 880, 164));
    let clear = pixels.chunks(4).filter(|pixel| pixel[3] == 0).count();
    assert_near(clear as f64 / 400f64.powi(2), std::f64::consts::PI * 0.05 * 0.05, 0.05);
}

#[test]
fn the_programs_write_svg_beside_png_when_asked() {
    let sandbox = Sandbox::with_example("lattice");
    let mut paper = Command::new(env!("CARGO_BIN_EXE_paper"));
    Outcome::of(paper.args(["table1", "--svg", "--out"]).arg(sandbox.path("out"))).expect(0, &[]);
    let study = "converge case.toml --degrees 3,4 time.end=0.125 --out out";
    sandbox.ok(&format!("{study} --svg"));
    for (name, label) in [("table1", "the paper"), ("convergence", "velocity_l2")] {
        assert!(read(&sandbox.text(&format!("out/{name}.svg")), "").1.contains(&label.into()));
        assert!(sandbox.bytes(&format!("out/{name}.png")).starts_with(b"\x89PNG"));
    }
    // A study that replaces another leaves no plot of the old one.
    sandbox.ok(&format!("{study} --force"));
    assert!(!sandbox.path("out/convergence.svg").exists());
}
