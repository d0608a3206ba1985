//! The `pdrlm` command.

fn main() -> std::process::ExitCode {
    pdrlm::command()
}
