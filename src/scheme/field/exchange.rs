//! A scalar's flux and transfer conditions, at their nodes.

use super::{Drive, Effect};
use crate::kernel::dot;
use crate::mesh::format_point;
use crate::operator::BoundaryStiffness;
use crate::problem::{ScalarBoundary, VectorData};
use crate::space::Space;
use crate::{Error, Result, text};

/// A node of one boundary, through which `flux + transfer (ambient - T)` diffuses in, per area.
#[derive(Clone, Copy, Default)]
pub(super) struct Contact {
    pub node: usize,
    pub boundary: usize,
    /// It is summed over all ranks.
    pub area: f64,
    pub flux: f64,
    pub transfer: f64,
    pub ambient: f64,
}

impl Contact {
    /// What comes in where the scalar is `origin + deviation`.
    pub fn inflow(&self, origin: f64, deviation: f64) -> f64 {
        self.area * (self.flux + self.transfer * ((self.ambient - origin) - deviation))
    }
}

pub(super) struct Exchange {
    /// They are sorted by their boundaries.
    pub contacts: Vec<Contact>,
    /// Each function, with the place of its first contact.
    drives: Vec<(usize, Drive)>,
}

impl Exchange {
    /// With the data of this time.
    pub fn new(space: &Space, name: &str, walls: &[ScalarBoundary], time: f64) -> Result<Self> {
        let mut this = Self { contacts: Vec::new(), drives: Vec::new() };
        for (boundary, wall) in walls.iter().enumerate() {
            let functions: &[(&str, &VectorData, Effect)] = match wall {
                ScalarBoundary::Insulated | ScalarBoundary::Dirichlet(_) => continue,
                ScalarBoundary::Neumann(flux) => &[("flux", flux, Effect::Flux)],
                ScalarBoundary::Robin { coefficient, ambient } => &[
                    ("transfer coefficient", coefficient, Effect::Coefficient),
                    ("ambient value", ambient, Effect::Value),
                ],
            };
            let areas = areas(space, |other| other == boundary);
            for &(what, data, effect) in functions {
                let name = format!("the {what} of {name} on `{}`", space.mesh.boundaries()[boundary]);
                let nodes = areas.iter().map(|&(node, _)| node).collect();
                this.drives.push((this.contacts.len(), Drive { name, data: data.clone(), effect, nodes }));
            }
            let contact = |(node, area)| Contact { node, boundary, area, ..Contact::default() };
            this.contacts.extend(areas.into_iter().map(contact));
        }
        this.evaluate(space, time, |_| true)?;
        Ok(this)
    }

    pub fn drives(&self) -> impl Iterator<Item = &Drive> {
        self.drives.iter().map(|(_, drive)| drive)
    }

    /// Moves to `time`.
    pub fn update(&mut self, space: &Space, time: f64) -> Result<()> {
        self.evaluate(space, time, |drive| !drive.data.steady)
    }

    fn evaluate(&mut self, space: &Space, time: f64, chosen: impl Fn(&Drive) -> bool) -> Result<()> {
        for (first, Drive { name, data, effect, nodes }) in
            self.drives.iter().filter(|(_, drive)| chosen(drive))
        {
            space.agree(self.contacts[*first..][..nodes.len()].iter_mut().try_for_each(|contact| {
                let point = space.points[contact.node];
                let [value, ..] =
                    data.finite_at(1, point, time, || name.trim_start_matches("the ").to_owned())?;
                match effect {
                    Effect::Value => contact.ambient = value,
                    Effect::Coefficient if value < 0.0 => {
                        let (place, time) = (format_point(&point[..space.dim]), text::number(time));
                        return Err(Error::Input(format!("{name} is negative at {place}, t = {time}")));
                    }
                    Effect::Coefficient => contact.transfer = value,
                    _ => contact.flux = value,
                }
                Ok(())
            }))?;
        }
        Ok(())
    }

    /// The transfer's part of the implicit operator, for this diffusivity.
    pub fn stiffness(&self, space: &Space, walls: &[ScalarBoundary], diffusivity: f64) -> BoundaryStiffness {
        let (mut sums, mut entries) = (vec![[0.0; 2]; walls.len()], Vec::new());
        for contact in
            self.contacts.iter().filter(|own| matches!(walls[own.boundary], ScalarBoundary::Robin { .. }))
        {
            entries.push((contact.node, [[0.0; 3]; 3]));
            if contact.node < space.velocity.owned {
                let [area, total] = sums[contact.boundary];
                sums[contact.boundary] = [area + contact.area, total + contact.area * contact.transfer];
            }
        }
        space.sum_all(sums.as_flattened_mut());
        let mean = |&[area, total]: &[f64; 2]| if area > 0.0 { total / area / diffusivity } else { 0.0 };
        let varies = self.drives().any(|drive| drive.effect == Effect::Coefficient && !drive.data.steady);
        let mut stiffness = BoundaryStiffness { entries, means: sums.iter().map(mean).collect(), varies };
        self.refresh(&mut stiffness, diffusivity);
        stiffness
    }

    /// Puts the latest coefficients into what [`Self::stiffness`] has made.
    pub fn refresh(&self, stiffness: &mut BoundaryStiffness, diffusivity: f64) {
        let coefficients = self.drives.iter().filter(|(_, drive)| drive.effect == Effect::Coefficient);
        let contacts = coefficients.flat_map(|(first, drive)| &self.contacts[*first..][..drive.nodes.len()]);
        for ((_, matrix), contact) in stiffness.entries.iter_mut().zip(contacts) {
            matrix[0][0] = contact.area * contact.transfer / diffusivity;
        }
    }
}

/// The nodes of the chosen boundaries, ascending, each with the area that it stands for.
pub(super) fn areas(space: &Space, chosen: impl Fn(usize) -> bool) -> Vec<(usize, f64)> {
    let sums = space.boundary_sums(chosen, |normal| [dot(&normal, &normal).sqrt()]);
    sums.into_iter().map(|(node, [area])| (node, area)).collect()
}
