//! The few operations that the solver needs from a message-passing library.

/// The send and receive buffers for one neighbouring rank.
pub(in crate::space) struct MessageBuffers {
    pub rank: usize,
    pub outgoing: Vec<f64>,
    pub incoming: Vec<f64>,
}

pub(super) trait Transport: Send + Sync {
    fn this(&self) -> usize;
    fn count(&self) -> usize;
    fn on_this_machine(&self) -> usize;
    /// Whether the ranks are those of `MPI_COMM_WORLD`, which other libraries can use too.
    fn is_mpi(&self) -> bool {
        false
    }
    fn sum(&self, values: &mut [f64]);
    fn max(&self, value: f64) -> f64;
    fn broadcast(&self, sender: usize, bytes: &mut Vec<u8>);
    /// Sends and receives the buffers of all ranks but this one.
    fn send_receive(&self, buffers: &mut [MessageBuffers]);
}
