use pdrlm::{Result, Term, TermSum};

/// The Coriolis force `-f e_z × u` in a frame that rotates about z at the rate f/2.
pub struct Coriolis {
    pub f: f64,
}

impl Term for Coriolis {
    fn name(&self) -> &str {
        "Coriolis force"
    }

    fn add_to(&self, sum: &mut TermSum) -> Result<()> {
        sum.add_force(|node| {
            let [u, v, _] = node.velocity();
            [self.f * v, -self.f * u, 0.0]
        });
        Ok(())
    }

    fn rate(&self) -> f64 {
        self.f
    }
}
