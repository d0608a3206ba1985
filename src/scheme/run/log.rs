//! What observers tell each other and the user.

use crate::space::Communicator;
use crate::text;

/// What shows a line to the user.
type Printer = Box<dyn Fn(&str) + Send + Sync>;

pub(crate) struct Log {
    pub warnings: Vec<String>,
    /// The numbers that have been recorded of the newest level.
    pub readings: Vec<(String, f64)>,
    /// Only the leading rank has one.
    printer: Option<Printer>,
}

impl Log {
    /// It prints to standard error.
    pub fn new(ranks: &Communicator) -> Self {
        let printer: Printer = Box::new(|line| text::note(format_args!("{line}")));
        Self { warnings: Vec::new(), readings: Vec::new(), printer: ranks.leads().then_some(printer) }
    }

    pub fn print_with(&mut self, printer: impl Fn(&str) + Send + Sync + 'static) {
        if let Some(own) = &mut self.printer {
            *own = Box::new(printer);
        }
    }

    pub fn inform(&self, line: &str) {
        if let Some(print) = &self.printer {
            print(line);
        }
    }

    /// Prints and keeps a warning, unless it has been given before.
    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.inform(&format!("warning: {warning}"));
            self.warnings.push(warning);
        }
    }
}
