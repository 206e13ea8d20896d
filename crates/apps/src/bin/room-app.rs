//! Velvet Room with no DAW.

fn main() -> std::process::ExitCode {
    velvet_apps::run::<velvet_room::VelvetRoom>()
}
