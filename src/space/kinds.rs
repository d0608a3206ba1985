//! What each kind of boundary means. The constraints, the preconditioners, the fluxes and the forces all read it here.

/// A boundary condition without its data. A scalar's fixes both directions or neither.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BoundaryKind {
    /// How `pdrlm check` and messages call it.
    pub name: &'static str,
    pub fixes_normal: bool,
    pub fixes_tangents: bool,
    /// Whether it fixes the whole field to given values. Whatever another kind fixes is zero.
    pub takes_data: bool,
    /// Whether the convection takes out the kinetic energy that enters through it.
    pub guards_backflow: bool,
}

impl BoundaryKind {
    pub const OUTFLOW: Self = Self {
        name: "outflow",
        fixes_normal: false,
        fixes_tangents: false,
        takes_data: false,
        guards_backflow: false,
    };
    pub const GUARDED_OUTFLOW: Self =
        Self { name: "outflow, stable under backflow", guards_backflow: true, ..Self::OUTFLOW };
    pub const SYMMETRY: Self = Self { name: "symmetry", fixes_normal: true, ..Self::OUTFLOW };
    pub const SLIP: Self = Self { name: "slip", ..Self::SYMMETRY };
    pub const WALL: Self = Self { name: "wall", fixes_tangents: true, ..Self::SYMMETRY };
    pub const VELOCITY: Self = Self { name: "velocity", takes_data: true, ..Self::WALL };
    /// Those of a magnetic field.
    pub const FIELD: Self = Self { name: "field", ..Self::VELOCITY };
    pub const CONDUCTING: Self = Self { name: "conducting", ..Self::SYMMETRY };
    pub const NORMAL: Self = Self { name: "normal", fixes_tangents: true, ..Self::OUTFLOW };
    /// Those of a scalar.
    pub const VALUE: Self = Self { name: "value", ..Self::VELOCITY };
    pub const INSULATED: Self = Self { name: "insulated", ..Self::OUTFLOW };
    pub const FLUX: Self = Self { name: "flux", ..Self::OUTFLOW };
    pub const TRANSFER: Self = Self { name: "transfer", ..Self::OUTFLOW };

    /// Whether it fixes the normal part of a vector or the tangential one, but not both.
    pub fn is_partial(self) -> bool {
        self.fixes_normal != self.fixes_tangents
    }

    pub fn fixes_all(self) -> bool {
        self.fixes_normal && self.fixes_tangents
    }

    /// Whether it leaves the flow through it free, and so sets the level of the pressure.
    pub fn is_open(self) -> bool {
        !self.fixes_normal
    }

    /// Whether anything can flow through it.
    pub fn is_permeable(self) -> bool {
        self.is_open() || self.takes_data
    }

    /// Whether it fixes the component along its normal, or else those across it.
    pub fn fixes_along(self, normal: bool) -> bool {
        if normal { self.fixes_normal } else { self.fixes_tangents }
    }

    /// Which directions it fixes. Checkpoints store a checksum of these codes, so they must not change.
    pub fn code(self) -> u8 {
        match (self.fixes_normal, self.fixes_tangents) {
            (true, true) => 0,
            (true, false) => 1,
            (false, false) => 2,
            (false, true) => 3,
        }
    }
}
