//! Endless with no DAW. It is the effect, since a sound card has no sidechain.

fn main() -> std::process::ExitCode {
    velvet_apps::run::<endless::EndlessFx>()
}
