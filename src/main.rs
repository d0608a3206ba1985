//! The `pdrlm` command.

#[global_allocator]
static ALLOCATOR: pdrlm::CommandAllocator = pdrlm::CommandAllocator;

fn main() -> std::process::ExitCode {
    pdrlm::command()
}
