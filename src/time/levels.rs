//! The latest values of anything that is stepped in time.

/// Level `n`, then level `n - 1`, and so on. There is always at least one.
#[derive(Clone)]
pub(crate) struct Levels<T>(Vec<T>);

impl<T: Clone> Levels<T> {
    pub fn new(depth: usize, value: impl Fn() -> T) -> Self {
        Self((0..depth).map(|_| value()).collect())
    }

    pub fn of(levels: &[T]) -> Self {
        Self(levels.to_vec())
    }

    /// Takes a new level in exchange for the oldest, so that nothing is allocated or copied.
    pub fn exchange(&mut self, newest: &mut T) {
        self.0.rotate_right(1);
        std::mem::swap(&mut self.0[0], newest);
    }

    pub fn push(&mut self, mut newest: T) {
        self.exchange(&mut newest);
    }

    /// Takes as many stored levels as are kept. Older ones repeat the last of those, or its own newest.
    pub fn restore(&mut self, stored: impl IntoIterator<Item = T>) {
        let taken = self.0.iter_mut().zip(stored).map(|(level, stored)| *level = stored).count().max(1);
        let (newer, older) = self.0.split_at_mut(taken);
        older.iter_mut().for_each(|level| level.clone_from(&newer[taken - 1]));
    }

    /// Repeats the oldest level until there are `depth`.
    pub fn deepen(&mut self, depth: usize) {
        self.0.resize(depth.max(self.0.len()), self.0[self.0.len() - 1].clone());
    }
}

impl<T> std::ops::Deref for Levels<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> std::ops::DerefMut for Levels<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
