//! The list of a simulation's fields, and each stage of a step on all of them.

use super::{Field, Fluid, Named, Unknown};
use crate::Result;
use crate::scheme::{Attempt, Quadratic};

pub(crate) struct Fields {
    /// The fields beside the velocity, in the order in which they predict.
    pub others: Vec<Box<dyn Field>>,
    pub fluid: Fluid,
}

impl Fields {
    pub fn iter(&self) -> impl Iterator<Item = &dyn Field> {
        self.others.iter().map(|field| &**field).chain([&self.fluid as &dyn Field])
    }

    pub fn unknowns(&self) -> impl Iterator<Item = &dyn Unknown> {
        self.iter().map(Field::unknown)
    }

    pub fn unknowns_mut(&mut self) -> impl Iterator<Item = &mut dyn Unknown> {
        self.others.iter_mut().map(|field| field.unknown_mut()).chain([self.fluid.unknown_mut()])
    }

    /// The velocity and the pressure, and then the other fields.
    pub fn outputs(&self) -> Vec<Named<'_>> {
        let others = self.others.iter().flat_map(|field| field.unknown().outputs());
        self.fluid.unknown().outputs().into_iter().chain(others).collect()
    }

    pub fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.unknowns_mut().try_for_each(|unknown| unknown.extrapolate(attempt))
    }

    pub fn predict(&mut self, attempt: &Attempt) -> Result<()> {
        for k in 0..self.others.len() {
            let (before, rest) = self.others.split_at_mut(k);
            let (field, after) = rest.split_at_mut(1);
            let others =
                before.iter().chain(&*after).map(|other| &**other).chain([&self.fluid as &dyn Field]);
            field[0].predict(attempt, &Vec::from_iter(others))?;
        }
        self.fluid.predict(attempt, &Vec::from_iter(self.others.iter().map(|other| &**other)))
    }

    /// `W`
    pub fn work(&self, attempt: &Attempt) -> Quadratic {
        self.iter().fold(Quadratic::default(), |sum, field| sum + field.work(attempt))
    }

    pub fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.unknowns_mut().try_for_each(|unknown| unknown.correct(attempt, multiplier))
    }

    pub fn commit(&mut self, attempt: &Attempt) {
        self.unknowns_mut().for_each(|unknown| unknown.commit(attempt));
    }
}
