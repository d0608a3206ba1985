//! The README's picture: five of the examples.

use crate::common::Output;
use crate::{advance, example};
use pdrlm::Result;
use pdrlm::plot::{self, Chart, Picture, Quantity};

/// The last state of an example, as one of the flow's quantities or else as its temperature.
fn panel(title: &str, [name, overrides]: [&str; 2], quantity: Option<Quantity>) -> Result<Chart> {
    let case = example(name, overrides)?;
    let mut simulation = case.simulation()?;
    advance(&mut simulation, case.end(), |_| {})?;
    let picture = match quantity {
        Some(quantity) => Picture::new(&simulation, quantity),
        None => Picture::of_scalar(&simulation, "T")?,
    };
    Ok(Chart::of_picture(title, picture))
}

pub fn run(out: &Output) -> Result<()> {
    let heated = ["heated-cavity", "constants.Ra=1e6 mesh.elements=[8,8] time.end=0.3"];
    let whole_box = ["bubble", "mesh.min=[0,0] mesh.elements=[16,32]"];
    let charts = [
        ([0, 0], panel("cavity, Re = 5000", ["cavity", ""], Some(Quantity::Speed))?.width(204)),
        ([404, 0], panel("convection, Ra = 1e6", heated, None)?.width(204)),
        ([808, 0], panel("MHD: Orszag-Tang", ["orszag-tang", ""], Some(Quantity::Current))?.width(204)),
        ([0, 288], panel("wake, Re = 100", ["cylinder", ""], Some(Quantity::Vorticity))?.width(1012)),
        ([1212, 0], panel("rising bubble", whole_box, Some(Quantity::Speed))?.width(238)),
    ];
    out.plots("gallery").try_for_each(|path| plot::save_placed(path, &charts))
}
